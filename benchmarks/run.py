"""Runs the benchmarks, all of them or those named, and writes their tables and pictures."""

import argparse
import sys
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path += [str(HERE.parent), str(HERE.parent / "examples")]


def main() -> None:
    from ablation import ablation
    from suites import (
        applications,
        curved,
        equilibria,
        everyday,
        friction,
        kernels,
        large,
        layers,
        lcps,
        nonlinear,
        programs,
        reading,
        scenes,
        sequences,
        small,
        stopping,
        theorem,
        verdicts,
    )

    on_data = [lcps.lcp_sets, programs.maros_meszaros, programs.netlib, programs.netlib_infeasible]
    on_data += [programs.cblib, friction.contact, programs.sdplib, programs.kocvara]
    on_data += [programs.paper_on_programs, small.ordinary_lcps]
    generated = [
        verdicts.verdicts,
        verdicts.exact_verdicts,
        verdicts.units,
        verdicts.derivatives,
        small.small_lcps,
        small.dense_qps,
        lcps.dense,
    ]
    generated += [curved.small_cones, curved.options]
    generated += [everyday.everyday_programs, everyday.warm_plasticity]
    generated += [kernels.factorisation, kernels.scale]
    generated += [kernels.importing, sequences.warm_starts, sequences.batches, friction.piles]
    generated += [reading.reading, stopping.stopping]
    on_data += [nonlinear.nonlinear_models, equilibria.equilibria]
    on_data += [scenes.scenes, scenes.hard_steps]
    on_data += [ablation]
    generated += [nonlinear.nonlinear_cones, nonlinear.nonlinear_sequences]
    generated += [applications.applications, applications.optimal_stopping]
    generated += [large.matrix_cones, large.half_space_contact, large.multigrid_obstacle]
    generated += [large.structured_sdps, layers.layers]
    names = [suite.__name__ for suite in (theorem.theorem, curved.sizes, *generated, *on_data)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of: {', '.join(names)}")
    parser.add_argument("--data", type=Path, default=HERE.parent.parent / "shared" / "data")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(names):
        parser.error(f"there is no suite {unknown.pop()}")

    suites = {suite.__name__: suite for suite in generated}
    suites["theorem"] = partial(theorem.theorem, arguments.out / "theorem.png")
    suites["sizes"] = partial(curved.sizes, arguments.out / "sizes.png")
    if arguments.data.is_dir():
        suites |= {suite.__name__: partial(suite, arguments.data) for suite in on_data}
    for name in arguments.suites or names:
        if name in suites:
            suites[name]().write(arguments.out)
        else:
            print(f"{name} is skipped: there are no problem sets in {arguments.data}")


if __name__ == "__main__":
    main()

"""The problems on which the parts are judged: the public sets, the campaigns and applications."""

import runpy
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.sparse.linalg import aslinearoperator
from sphere_pile import stacked_pile, time_step_problem

import conelcp
from testbed.campaigns import judges
from testbed.problems import families, hard, large
from testbed.problems.applications import MODELS, as_program
from testbed.problems.public import friction_files, lcp_files

SECONDS, CAMPAIGN, SEEDS = 10.0, 4000, range(3)
LARGEST_BLOCK = 300
PROGRAM_FILES = ("netlib/*feasible/*", "maros_meszaros/mat/*", "cblib/*.gz", "sdplib/*.dat-s")


class Case(NamedTuple):
    """`prepare` builds the problem, and returns what solves it and says whether that was right."""

    group: str
    name: str
    prepare: Callable[[], Callable[[], bool]]


def _decides(solve: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[], bool]:
    verdicts = "solved", "infeasible", "unbounded"
    return lambda: solve(*arguments, **options, time_limit=SECONDS).status in verdicts


def _case(group: str, name: str, make: Callable[[], Any], **options: Any) -> Case:
    """`make` returns a problem object, or the arguments of `solve`."""

    def prepare() -> Callable[[], bool]:
        problem = make()
        if not isinstance(problem, tuple):
            return _decides(problem.solve, **options)
        bounds = dict(zip(("lower", "upper"), problem[2:], strict=True)) if problem[3:] else {}
        return _decides(conelcp.solve, *problem[: 2 if bounds else 3], **bounds, **options)

    return Case(group, name, prepare)


def _public(data: Path) -> Iterator[Case]:
    programs = [path for pattern in PROGRAM_FILES for path in sorted(data.glob(pattern))]
    for path in [*programs, *lcp_files(data)]:
        cones = conelcp.read(path).cones if path.suffix == ".dat-s" else ()
        if all(getattr(cone, "order", 0) <= LARGEST_BLOCK for cone in cones):
            yield _case("public", path.name, partial(conelcp.read, path))
    for path in friction_files(data):
        for law in ("coulomb", "convex"):
            yield _case("public", f"{path.name} {law}", partial(conelcp.read, path), law=law)
    random = np.random.default_rng(0)
    for path in sorted([*data.glob("mcp/mcplib/*.nl"), *data.glob("mcp/gamslib/*.nl")]):
        x0 = conelcp.read(path).x0
        yield _case("public", path.name, partial(conelcp.read, path))
        for seed in range(5):
            start = x0 * 10 ** random.uniform(-1, 1, x0.size)
            yield _case("starts", f"{path.name} {seed}", partial(conelcp.read, path), x0=start)


def _campaigns() -> Iterator[Case]:
    def prepare(judge: Callable[[int], str], seed: int) -> Callable[[], bool]:
        return lambda: judge(seed) == "right"

    for judge in (judges.exact, judges.singular, judges.planted):
        for seed in range(CAMPAIGN):
            yield Case("campaign", f"{judge.__name__} {seed}", partial(prepare, judge, seed))


def _generated(cases: Path) -> Iterator[Case]:
    def case(make: Callable[..., Any], *arguments: Any, **options: Any) -> Case:
        name = f"{make.__name__}{[each for each in arguments if not callable(each)]}"
        return _case("applications", name, partial(make, *arguments), **options)

    def model(make: Callable[..., Any], *arguments: Any) -> conelcp.ConicProgram:
        return as_program(make(*arguments))

    for name, (make, _) in MODELS.items():
        yield _case("applications", name, partial(model, make))
    shared = runpy.run_path(str(cases / "families.py"))
    more = runpy.run_path(str(cases / "applications.py"))
    for seed in SEEDS:
        for name, (make, sizes) in shared["PROGRAMS"].items():
            for size in sizes[: 1 if seed else 2]:
                yield _case("applications", f"{name}{size, seed}", partial(model, make, size, seed))
        for make, sizes in shared["LCPS"].values():
            yield from (case(make, size, seed) for size in sizes)
        for n in (30, 150, 300):
            yield case(families.bimatrix_game, n, seed)
            yield case(families.rescaled_monotone, 2 * n, 3.0, seed)
            yield case(families.rigid_body, n // 4, 4, 3, 1000, seed)
            yield case(families.nnls_gram, 2 * n, 5.0, 1e-3, seed)
            yield case(families.tiny, n, seed)
    for name in ("murty", "fathi", "csizmadia"):
        yield from (case(more[name], n) for n in (30, 300, 1000))
    for make, size in (
        (families.optimal_stopping, 10_000),
        (families.optimal_stopping, 100_000),
        (families.nnls_gram, 700),
        (more["boundary_element_contact"], 32),
        (more["journal_bearing"], 100),
        (families.nnls_gram, 500),
        (families.tiny, 1000),
        (large.obstacle_in_space, 30),
    ):
        yield case(make, size)
    for path in sorted(cases.glob("steps/*")):
        yield case(conelcp.read, path)
    for across in (3, 5, 8):
        pile = time_step_problem(stacked_pile(across, 6))[0]
        yield _case("applications", f"pile {across}", lambda pile=pile: pile)


def _hard() -> Iterator[Case]:
    Nonneg, SecondOrder, PSD = conelcp.Nonneg, conelcp.SecondOrder, conelcp.PSD
    small: list[Any] = [[Nonneg(25)], [SecondOrder(3)] * 3, [PSD(4)]]
    larger: list[Any] = [[Nonneg(100)], [Nonneg(600)], [SecondOrder(3)] * 30, [PSD(3)] * 15]
    for seed in range(10):
        for make, shapes in ((hard.indefinite, small), (hard.nearly_triangular, small + larger)):
            for cones in shapes:
                name = f"{make.__name__} {len(cones)} × {cones[0]} {seed}"
                yield _case("not monotone", name, partial(make, cones, seed))
        for digits in (2, 4, 6):
            program = hard.matrix_in_mixed_units(seed, digits)[0]
            yield _case("applications", f"units {seed} {digits}", lambda program=program: program)


def _operators() -> Iterator[Case]:
    """They count only if products solve them, as a larger M could not be formed."""

    def prepare(make: Callable[[], tuple[Any, ...]]) -> Callable[[], bool]:
        M, q, *cones = make()
        solve = partial(conelcp.solve, aslinearoperator(M), q, *cones, time_limit=SECONDS)

        def is_solved_by_products() -> bool:
            with mock.patch("conelcp._paths.operator._LARGEST_MATRIX", 0):
                return bool(solve().status == "solved")

        return is_solved_by_products

    makers = [partial(hard.singular, [conelcp.Nonneg(150)], seed) for seed in range(6)]
    makers += [partial(large.obstacle_in_space, 30), partial(families.tiny, 1000)]
    makers += [partial(large.string_on_obstacle, n) for n in (200, 400, 800)]
    for make in makers:
        yield Case("operators", f"{make.func.__name__}{make.args}", partial(prepare, make))


def _equilibria(cases: Path) -> Iterator[Case]:
    def prepare(make: Callable[..., Any], size: int, seed: int) -> Callable[[], bool]:
        F, jacobian, x0, lower, upper = make(size, seed)
        return _decides(conelcp.solve_nonlinear, F, x0, jacobian=jacobian, lower=lower, upper=upper)

    for make in runpy.run_path(str(cases / "equilibria.py"))["FAMILIES"]:
        for size, seed in ((size, seed) for size in (50, 100, 300) for seed in SEEDS):
            yield Case(
                "equilibria", f"{make.__name__}{size, seed}", partial(prepare, make, size, seed)
            )


def all_cases(data: Path) -> list[Case]:
    cases = data.parent / "cases"
    generated = *_generated(cases), *_hard(), *_operators(), *_equilibria(cases)
    return [*_public(data), *generated, *_campaigns()]

"""Each family of models, as given and with every variable and row in a unit of its own.

An answer is mapped back and re-checked in the units that the model was written in.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import conelcp
from testbed.problems import engineering, families, generators, models
from testbed.problems.applications import MODELS, as_program
from testbed.problems.generators import Array
from testbed.recheck import certificate_error, lcp_error, program_error

CHECK, SECONDS = 1e-5, 60
# The first arguments of each model at its small size. The large size is the one that is timed.
SMALL = {
    models.lasso: (20, 60),
    models.svm: (200, 5),
    models.huber_regression: (100, 5),
    models.unscaled_regression: (100, 8),
    models.p_norm: (60, 5),
    models.portfolio: (100, 5),
    models.tv_denoise: (10,),
    models.trend_filter: (200,),
    models.enclosing_ball: (60, 4),
    models.optimal_transport: (15,),
    models.min_cost_flow: (8,),
    models.economic_dispatch: (10, 8),
    models.model_predictive_control: (50, 6),
    models.powered_descent: (20,),
    models.hanging_chain: (20,),
    models.matrix_completion: (6,),
    models.nearest_correlation: (8,),
    models.lyapunov: (5,),
    models.banded_maxcut: (20,),
    models.small_blocks: (10,),
    models.state_discrimination: (3, 3),
}


class Family(NamedTuple):
    sizes: tuple[Callable[..., Any], ...]  # each takes a seed by name
    truth: str = "solved"


class Outcome(NamedTuple):
    verdict: str  # right, false or undecided
    iterations: int


def _application(model: Any, truth: str) -> Family:
    large = partial(model)
    arguments = SMALL[large.func]
    small = partial(large.func, *arguments, *large.args[len(arguments) :], **large.keywords)
    if large.func is models.hanging_chain:  # it has no random data
        return Family(tuple(lambda seed, m=m: m.func(m.args[0] + seed) for m in (small, large)))
    return Family((small, large), truth)


def _at(model: Callable[..., Any], sizes: tuple[int, int]) -> Family:
    return Family(tuple(partial(model, size) for size in sizes))


PROGRAMS = {name: _at(*entry) for name, entry in engineering.PROGRAMS.items()}
PROGRAMS |= {name: _application(*entry) for name, entry in MODELS.items()}
LCPS = {name: _at(*entry) for name, entry in engineering.LCPS.items()}
LCPS |= {
    model.__name__: _at(model, sizes)
    for model, sizes in {
        families.bimatrix_game: (5, 20),
        families.rescaled_monotone: (10, 300),
        families.rigid_body: (5, 50),
        families.optimal_stopping: (50, 10_000),
        families.rough_sphere: (6, 32),
        families.journal_bearing: (8, 100),
        families.nnls_gram: (50, 500),
        families.murty: (10, 100),
        families.fathi: (10, 100),
        families.arrow: (50, 20_000),
        families.tiny: (10, 300),
    }.items()
}
LCPS["csizmadia"] = _at(lambda n, seed: generators.csizmadia(n + seed)[:2], (10, 30))


def _units(random: Any, digits: float, cones: list[conelcp.Cone]) -> Array:
    """A curved cone has one unit."""
    sizes = generators.block_sizes(cones)
    return np.repeat(10.0 ** random.uniform(-digits, digits, len(sizes)), sizes)


def _scaled(matrix: Any, rows: Array, columns: Array) -> Any:
    return sp.diags_array(rows) @ matrix @ sp.diags_array(columns)


def program_in_units(program: Any, digits: float, seed: int) -> tuple[Any, Array, Array]:
    """The program, and the factors that map its x and y back."""
    random, cones = np.random.default_rng(seed), program.cones
    columns = _units(random, digits, [conelcp.Free(program.c.size)])
    rows = _units(random, digits, cones)
    P = None if program.P is None else _scaled(program.P, columns, columns)
    data = P, columns * program.c, _scaled(program.A, rows, columns), rows * program.b, cones
    return conelcp.ConicProgram(*data), columns, rows


def lcp_in_units(problem: Any, digits: float, seed: int) -> tuple[Any, Array]:
    """The problem, and the factors that map its x back."""
    random, cones = np.random.default_rng(seed), problem.cones or [conelcp.Nonneg(problem.q.size)]
    rows, columns = _units(random, digits, cones), _units(random, digits, cones)
    return conelcp.LCP(_scaled(problem.M, rows, columns), rows * problem.q, problem.cones), columns


def _outcome(result: Any, truth: str, error: Callable[[], float]) -> Outcome:
    if result.status not in ("solved", "infeasible", "unbounded"):
        return Outcome("undecided", result.iterations)
    is_right = result.status == truth and error() <= CHECK
    return Outcome("right" if is_right else "false", result.iterations)


def judge_program(program: Any, truth: str, digits: float, seed: int) -> Outcome:
    posed, columns, rows = program_in_units(program, digits, seed)
    result = posed.solve(time_limit=SECONDS)

    def error() -> float:
        if result.certificate is None:
            return program_error(program, columns * result.x, rows * result.y)
        ray = result.certificate * (rows if truth == "infeasible" else columns)
        return certificate_error(program, truth, ray)

    return _outcome(result, truth, error)


def judge_lcp(problem: Any, digits: float, seed: int) -> Outcome:
    posed, columns = lcp_in_units(problem, digits, seed)
    result = posed.solve(time_limit=SECONDS)
    return _outcome(result, "solved", lambda: lcp_error(problem, columns * result.x))


def judge(name: str, size: int, seed: int, digits: float = 6) -> tuple[Outcome, Outcome]:
    """As given, and in units from 10^−digits to 10^digits. `size` is 0 or 1."""
    family = (PROGRAMS | LCPS)[name]
    model = family.sizes[size](seed=seed)
    if name in LCPS:
        in_units = partial(judge_lcp, conelcp.LCP(*model))
    else:
        in_units = partial(judge_program, as_program(model), family.truth)
    return in_units(0, seed), in_units(digits, seed)

"""`method="wide"`: the paper's algorithm alone, with its options checked and used as given."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

from conelcp._base.errors import InputError
from conelcp._base.types import Vector
from conelcp._cones.base import FREE
from conelcp._cones.pair import Pair
from conelcp._cones.product import in_neighbourhood
from conelcp._front import stages
from conelcp._front.engine import Engine
from conelcp._front.inputs import as_choice, as_number
from conelcp._front.run import Run
from conelcp._front.strategy import Plan, Stage, Start
from conelcp._methods.problem import Step
from conelcp._methods.wide import DIRECTIONS, Parameters, wide

# Where `max_iter` is not given. Csizmadia's matrix of order 40 takes about 1,500.
_DEFAULT_MAX_ITER = 2000
# With no exact finish x can err by the root of the gap, so up to this many more iterations aim
# this far below tol.
_EXTRA_ITERATIONS, _MARGIN = 3, 1e-2


def as_parameters(
    direction: str, kappa: float | None, tau: float | None, beta: float | None
) -> Parameters:
    """Within the ranges of the paper's Figure 1."""
    return Parameters(
        tau=Parameters.tau if tau is None else as_number(tau, "tau", 0, 0.25),
        beta=Parameters.beta if beta is None else as_number(beta, "beta", 0, 0.5),
        kappa=None if kappa is None else as_number(kappa, "kappa", 0, 1e300, low_allowed=True),
        direction=DIRECTIONS[as_choice(direction, "direction", DIRECTIONS)],
    )


def paper_plan(engine: Engine, parameters: Parameters, start: Start) -> Plan:
    pair = None if start is None else _checked_start(engine, parameters, *start)

    def steps(run: Run) -> Iterator[Step]:
        reason = yield from wide(engine.model, parameters, pair)
        run.advice = f'The paper\'s method stopped: {reason.value}. Try the default, method="auto".'

    def iterate(engine: Engine, run: Run) -> None:
        if run.max_iter == math.inf:
            run.max_iter = _DEFAULT_MAX_ITER
        iterates = steps(run)
        if engine.follow(run, "wide", iterates, run.tol, eager=True)[0]:
            extra = islice(iterates, _EXTRA_ITERATIONS)
            engine.follow(run, "wide", extra, _MARGIN * run.tol, eager=True)

    def plan(engine: Engine, run: Run) -> Iterator[Stage]:
        # With only free variables there is no path to follow, just a linear system.
        yield partial(iterate if engine.model.cones.rank else stages.cold_start, engine, run)

    return plan


def _checked_start(engine: Engine, parameters: Parameters, x0: Vector, s0: Vector) -> Pair | None:
    cones = engine.model.cones
    if not cones.rank:
        return None
    x, s = engine.scaled(x0, s0)
    s[engine.task.layout.kinds == FREE] = 0
    for name, vector in (("x0", x), ("s0", s)):
        if not cones.eigenvalues(vector).min() > 0:
            raise InputError(f"{name} must lie strictly inside the cone, but is outside or on it")
    pair = cones.start(x, s)
    products = None if pair is None else cones.trial(pair)
    if products is None or not in_neighbourhood(products, parameters.tau, parameters.beta):
        raise InputError(
            f"x0 and s0 are not in the neighbourhood N(tau={parameters.tau:g}, "
            f"beta={parameters.beta:g}): their products are too uneven. Centre them or lower tau"
        )
    return pair

"""The points from which the methods start."""

from collections.abc import Iterator

import numpy as np

from conelcp._base.errors import InputError
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem

# A start where F is undefined is moved inside by each of these distances in turn.
_DISTANCES = (1e-2, 1.0, 1e2)
# This many random points are drawn in all, to replace such a start or to restart from.
_MAX_DRAWS = 100
# A random start scales the variables by up to this factor each, and by its square together.
_SPREAD = 10.0


def first_point(problem: NonlinearProblem) -> Evaluation:
    """The user's start, projected on the region, or a point near it where F is defined."""
    x = problem.limits.project(problem.start)
    if (point := problem.evaluate(x)) is not None:
        return point
    for distance in _DISTANCES:
        inside = problem.limits.moved_inside(x, np.full(x.size, distance))
        if (point := problem.evaluate(inside)) is not None:
            return point
    for point in random_points(problem):
        return point
    row = int(np.isfinite(problem.function(x)).argmin())
    raise InputError(
        f"{problem.name(row)} is undefined at the start, and no point was found near it where "
        "every row is defined; give a start inside the domain"
    )


def random_points(problem: NonlinearProblem) -> Iterator[Evaluation]:
    """Points where F is defined, scattered ever more widely about the start. The seed is fixed."""
    random, limits = np.random.default_rng(0), problem.limits
    start = limits.project(problem.start)
    sizes = limits.block_maxima(np.abs(start))
    sizes[sizes == 0] = 1
    for draw in range(_MAX_DRAWS):
        spread = _SPREAD ** min((draw + 1) / 4, 1)
        common = spread ** random.uniform(-2, 2)
        distances = common * sizes * spread ** random.uniform(-1, 1, start.size)
        if draw % 2:
            x = limits.project(start + distances * random.standard_normal(start.size))
        else:
            x = limits.project(distances * np.sign(start))
        x = limits.moved_inside(
            x, distances * ((x <= limits.lower) | (x >= limits.upper) | (x == 0) | limits.curved)
        )
        if (point := problem.evaluate(x)) is not None:
            yield point

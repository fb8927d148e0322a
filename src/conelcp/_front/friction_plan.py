"""Which stages a friction problem goes through. docs/contact.md tells the same in words."""

from collections.abc import Iterator
from functools import partial

from conelcp._front import stages
from conelcp._front.engine import Engine
from conelcp._front.run import Run
from conelcp._front.strategy import Stage, monotone_fallbacks
from conelcp._methods.continuation import continuation
from conelcp._methods.relaxed import relaxed

# Enough for `relaxed` wherever it is the better method.
_RELAXED_STEPS = 150
# Following the path may take this many steps, and on a large problem this many flops.
_PATH_STEPS, _PATH_FLOPS = 5000, 2e12
# Smoothing that resolves what rounding hides from an interior point near the end.
_LAST_SMOOTHING = 1e-12


def friction_plan(engine: Engine, run: Run) -> Iterator[Stage]:
    run.advice = (
        "The contacts may be jammed, or admit no forces at all. Try a smaller time step, a start "
        'r0, or law="convex", which can prove that there is no solution.'
    )
    model = engine.model
    yield partial(stages.cold_start, engine, run)
    if engine.task.is_linear:
        yield from monotone_fallbacks(engine, run)
        return
    yield partial(_smooth_if_near, engine, run)
    yield partial(stages.persist, engine, run, "relaxed", relaxed(model, _RELAXED_STEPS))
    steps = min(_PATH_STEPS, int(_PATH_FLOPS / (model.newton.factors.flops + 1)))
    yield partial(stages.persist, engine, run, "continuation", continuation(model, steps))
    yield partial(_smooth_if_near, engine, run)
    yield partial(stages.persist, engine, run, "relaxed", relaxed(model, steps // 4))


def _smooth_if_near(engine: Engine, run: Run) -> None:
    if run.nearly_solved:
        stages.smooth(engine, run, stages.best_difference(engine, run), _LAST_SMOOTHING)

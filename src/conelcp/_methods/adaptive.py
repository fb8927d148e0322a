"""The default method: Mehrotra's predictor and corrector, kept in the paper's neighbourhood."""

from collections.abc import Iterator

import numpy as np

from conelcp._cones.product import in_neighbourhood
from conelcp._linalg.vectors import dot, max_abs
from conelcp._methods.model import Model, Step
from conelcp._methods.tune import T
from conelcp._types import Vector

# N(τ, β), far wider than the theory's: it only keeps products from collapsing ahead of μ.
TAU, BETA = T("tau", 1e-3), 0.9
# Shares of the way to the boundary, tried in turn until the iterate is in the neighbourhood.
STEP_SHARES = (0.9999, 0.999, 0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01)
# Gondzio's corrector aims this much further and pulls products into this band around σμ.
REACH, BAND = T("reach", 0.3), (0.1, 10.0)
# A solve may err by this share of the infeasibility, or of μ.
INEXACTNESS = T("inex", 1e-3)
MAX_ITERATIONS = 250
# The method gives up when this many iterations have not cut its error by this factor.
PATIENCE, PROGRESS = T("pat", 15), 0.7


def starting_pair(model: Model, inflation: float = 0) -> Vector | None:
    """Mehrotra's start: the least x and s with s = F(x), shifted well inside the cones."""
    cones, e = model.cones, model.cones.identity
    cones.start(e, e)
    model.factor(e, e)
    x, s = model.solve(model.q, None, 1e-4)[:2]
    x = x + max(-1.5 * cones.eigenvalues(x).min(), 0) * e
    s = s + max(-1.5 * cones.eigenvalues(s).min(), 0) * e
    gap, floor = dot(x, s), T("floor", 1e-2)
    x, s = (
        x + max(0.5 * gap / (dot(s, e) + 1e-300), floor) * e,
        s + max(0.5 * gap / (dot(x, e) + 1e-300), floor) * e,
    )
    if inflation:
        x, s = (inflation * max(max_abs(v * (e > 0)), 1) * e for v in (x, s))
    pair = cones.start(x, s)
    return cones.start(e, e) if pair is None else pair


def adaptive(model: Model, pair: Vector | None = None) -> Iterator[Step]:
    """Iterate from a pair at which the cones are scaled, or from `starting_pair`."""
    cones, e = model.cones, model.cones.identity
    if pair is None:
        pair = starting_pair(model, T("rho", 100) if model.newton.schur_algebras else 0)
    point = cones.point
    mu = dot(point, point) / cones.rank
    residual = model.residual(pair[0], pair[1])
    infeasibility = max_abs(residual)
    balance = mu / max(infeasibility, 1e-3 * mu**0.5)
    products = cones.trial(pair)
    tau = min(TAU, products.min() / mu)
    correctors = _corrector_budget(model)
    errors = []
    for _ in range(MAX_ITERATIONS):
        tolerance = INEXACTNESS * max(infeasibility, min(mu / balance, mu) * T("mut", 1e-2))
        model.factor(pair[0], pair[1])

        predictor = model.solve(residual, -point, tolerance * T("ptol", 100))
        primal, dual = _limits(model, predictor)
        moved = _moved(model, pair, predictor, min(primal, 1), min(dual, 1))
        sigma = min(
            max(dot(moved[2], moved[3]) / cones.rank / mu, 1 - max(primal, dual), 1e-3), 1
        ) ** T("pow", 3)

        curvature = cones.multiply(predictor[2], predictor[3])
        short = min(primal, dual)
        if short < T("short", 0.1):
            curvature *= short if T("damp", 1) else 1
        target = cones.weigh(sigma * mu * e - curvature, -1) - point
        direction = model.solve(residual * (1 - sigma), target, tolerance)
        limits = _limits(model, direction)
        for _ in range(correctors):
            if min(limits) > T("enough", 0.9):
                break
            better = _recentred(model, pair, direction, limits, sigma * mu, tolerance)
            if better is None:
                break
            direction, limits = better

        moved, alpha = _step(model, pair, direction, limits, tau, sigma)
        if moved is None:
            direction = model.solve(None, cones.weigh(mu * e, -1) - point, tolerance)
            moved, alpha = _step(model, pair, direction, _limits(model, direction), tau / 2, 1)
            if moved is None:
                return
        pair = moved
        cones.accept(pair)
        mu = dot(point, point) / cones.rank
        residual = model.residual(pair[0], pair[1])
        infeasibility = max_abs(residual)
        if T("dbg"):
            print(
                f"  mu {mu:.1e} inf {infeasibility:.1e} a {alpha:.3f} lim {limits[0]:.2g} {limits[1]:.2g} sig {sigma:.1e} err {model.newton.error:.1e} reg {model.newton.regularisation:.0e} {type(model.newton.factors).__name__[0]} rep {model.newton.replaced} sol {model.newton.solves} x {max_abs(pair[0]):.1e} s {max_abs(pair[1]):.1e}"
            )
        errors.append((mu, infeasibility))
        if not 1e-60 < mu < 1e60 or not infeasibility < 1e60:
            return
        yield Step(pair[0], pair[1], residual, mu, alpha)
        if (
            mu * 1e8 < balance * infeasibility
            and len(errors) > 3
            and infeasibility > 0.5 * errors[-4][1]
        ):
            return
        if len(errors) > PATIENCE:
            old_mu, old_infeasibility = errors[-PATIENCE - 1]
            if max(mu, balance * infeasibility) > PROGRESS * max(
                old_mu, balance * old_infeasibility
            ):
                return


def _corrector_budget(model: Model) -> int:
    """More centrality correctors where a solve is cheap beside a factorisation."""
    if any(
        algebra.sizes.size and type(algebra).__name__ in ("MatrixAlgebra", "TabulatedAlgebra")
        for algebra in model.cones.algebras
    ):
        return T("psdcorr", 0)
    factors = model.newton.factors
    ratio = factors.flops / (factors.nonzeros + 10 * model.cones.n)
    return T("corr", 1) + (ratio > T("r1", 50)) + (ratio > T("r2", 200))


def _limits(model: Model, direction: Vector) -> tuple[float, float]:
    primal, dual = model.cones.step_limits(direction)
    return (primal, dual) if model.separable and T("sep", 1) else (min(primal, dual),) * 2


def _moved(model: Model, pair: Vector, direction: Vector, primal: float, dual: float) -> Vector:
    return model.cones.moved(pair, direction, primal, dual)


def _recentred(
    model: Model,
    pair: Vector,
    direction: Vector,
    limits: tuple[float, float],
    level: float,
    tolerance: float,
) -> tuple[Vector, tuple[float, float]] | None:
    """Gondzio's corrector: mend the products that block a longer step, if that lengthens it."""
    cones = model.cones
    aim = _moved(model, pair, direction, *(min(limit + REACH, 1) for limit in limits))
    products = cones.multiply(aim[2], aim[3])
    low, high = BAND[0] * level, BAND[1] * level
    change = cones.clip(cones.clip(products, low, high) - products, -high, np.inf)
    corrected = direction + model.solve(None, cones.weigh(change, -1), tolerance)
    longer = _limits(model, corrected)
    gain = sum(min(new, 1) - min(old, 1) for new, old in zip(longer, limits, strict=True))
    return (corrected, longer) if gain > 0.02 else None


def _step(
    model: Model,
    pair: Vector,
    direction: Vector,
    limits: tuple[float, float],
    tau: float,
    sigma: float,
) -> tuple[Vector | None, float]:
    """The longest of the steps on offer that ends in N(τ, β)."""
    boldest = 1 - min(T("keep", 0.01), max(sigma ** (1 / 3), 1e-4))
    if not model.cones.layout.is_polyhedral:
        boldest = T("b0", 0.9) + (T("b1", 0.99) - T("b0", 0.9)) * min(*limits, 1)
    for share in (boldest, *(share for share in STEP_SHARES if share < boldest)):
        primal, dual = min(share * limits[0], 1), min(share * limits[1], 1)
        moved = _moved(model, pair, direction, primal, dual)
        products = model.cones.trial(moved)
        if products is not None and in_neighbourhood(products, tau, BETA):
            return moved, min(primal, dual)
    return None, 0.0

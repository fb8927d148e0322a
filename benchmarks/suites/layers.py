"""A batch of programs as a PyTorch layer, forward and backward, beside Moreau and CVXPYlayers.

Each layer minimises ‖Lᵀx‖²/2 + cᵀx, in a box or subject to h − Gx ∈ K, and is differentiated in all
its data. What depends only on the sizes is set up outside the clock.
"""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import conelcp
from harness import Table, isolated
from testbed.problems.generators import project

BATCH, LIMIT = 256, 120
# Each family's number of variables, its cones, and those as Moreau takes them.
FAMILIES: dict[str, tuple[int, list[conelcp.Cone], dict[str, Any]]] = {
    "box": (30, [conelcp.Nonneg(30)], {"num_nonneg_cones": 60}),
    "inequalities": (30, [conelcp.Nonneg(30)], {"num_nonneg_cones": 30}),
    "second-order": (20, [conelcp.SecondOrder(4)] * 6, {"so_cone_dims": [4] * 6}),
    "semidefinite": (10, [conelcp.PSD(5)], {"psd_dims": [5]}),
}
# A peer's gradients agree if they differ by less than this share of their norm.
AGREEMENT = 1e-3

Layer = Callable[..., Any]


def _data(family: str) -> list[np.ndarray]:
    """L, c, and then lower and upper, or G and h."""
    random, (n, cones, _) = np.random.default_rng(0), FAMILIES[family]
    m = sum(cone.size for cone in cones)
    root, G = random.standard_normal((BATCH, n, n)), random.standard_normal((BATCH, m, n))
    L = np.linalg.cholesky(root @ root.swapaxes(1, 2) / n + 0.1 * np.eye(n))
    c, (first, second) = random.standard_normal((BATCH, n)), random.uniform(0.5, 2, (2, BATCH, m))
    if family == "box":
        return [L, c, -first, second]
    return [L, c, G, np.array([2 * project(cones, z) - z for z in first - 2 * second])]


def _conelcp(family: str, threads: int) -> Layer:
    solve, solve_conic = conelcp.torch.solve, conelcp.torch.solve_conic
    if family == "box":
        return lambda L, c, low, high: solve(L @ L.mT, c, lower=low, upper=high, workers=threads)
    return lambda L, c, G, h: solve_conic(L @ L.mT, c, G, h, FAMILIES[family][1], workers=threads)


def _moreau(method: str, family: str, threads: int) -> Layer:
    import moreau
    import moreau.torch
    import torch

    n, _, cones = FAMILIES[family]
    rows = np.vstack([-np.eye(n), np.eye(n)]) if family == "box" else _data(family)[2][0]
    P, A = scipy.sparse.csr_array(np.ones((n, n))), scipy.sparse.csr_array(rows)
    patterns = (torch.tensor(part) for part in (P.indptr, P.indices, A.indptr, A.indices))
    settings = moreau.Settings(solver=method, device="cpu", batch_size=BATCH, enable_grad=True)
    solver = moreau.torch.Solver(n, A.shape[0], *patterns, moreau.Cones(**cones), settings)
    signs = torch.tensor(A.data).repeat(BATCH, 1)

    def layer(L: Any, c: Any, first: Any, second: Any) -> Any:
        if family == "box":
            entries, limits = signs, torch.cat([-first, second], 1)
        else:
            entries, limits = first.flatten(1), second
        return solver.solve((L @ L.mT).flatten(1), entries, c, limits).x

    return layer


def _cvxpylayers(method: str, family: str, threads: int) -> Layer:
    import cvxpy as cp
    from cvxpylayers.torch import CvxpyLayer

    x = cp.Variable(FAMILIES[family][0])
    L, c, first, second = parameters = [cp.Parameter(part.shape[1:]) for part in _data(family)]
    constraints = [first <= x, x <= second] if family == "box" else [first @ x <= second]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(L.T @ x) / 2 + c @ x), constraints)
    # With its default settings, the gradients under Gx ≤ h are wrong in the first digit.
    options = {"solve_method": method, "mode": "dense"} | ({"eps": 1e-8} if method == "SCS" else {})
    options |= {"n_jobs_forward": threads, "n_jobs_backward": threads}
    layer = CvxpyLayer(problem, parameters, [x], solver_args=options)
    return lambda *data: layer(*data)[0]


def _prepare(make: Callable[[str, int], Layer], family: str, threads: int) -> Any:
    os.environ["RAYON_NUM_THREADS"] = str(threads)  # Moreau's threads
    import torch

    torch.set_num_threads(threads)
    layer, data = make(family, threads), [torch.tensor(part) for part in _data(family)]
    weights = torch.tensor(np.random.default_rng(1).standard_normal(data[1].shape))

    def call() -> Any:
        leaves = [part.clone().requires_grad_() for part in data]
        return torch.autograd.grad((weights * layer(*leaves)).sum(), leaves)

    if make is _conelcp or make.func is _moreau:  # a first call would be most of their time
        call()
    return call, lambda gradients: [gradient.numpy() for gradient in gradients]


def _difference(ours: list[np.ndarray], theirs: list[np.ndarray]) -> float:
    pairs = zip(ours, theirs, strict=True)
    return max(float(np.linalg.norm(a - b) / np.linalg.norm(a)) for a, b in pairs)


def layers() -> Table:
    table = Table("layers")
    makers: dict[str, Any] = {"conelcp": _conelcp}
    makers |= {f"moreau, {name}": partial(_moreau, name) for name in ("active_set", "ipm")}
    makers |= {f"cvxpylayers, {name}": partial(_cvxpylayers, name) for name in ("SCS", "Clarabel")}
    for family, (_, cones, _) in FAMILIES.items():
        best: dict[str, float] = {}
        for name, make in makers.items():
            if name not in ("conelcp", "moreau, ipm") and type(cones[0]) is not conelcp.Nonneg:
                continue
            footings = (
                isolated(partial(_prepare, make, family, threads), LIMIT, threads)
                for threads in {1, os.cpu_count() or 1}
            )
            seconds, gradients = min(footings, key=lambda timing: timing.seconds)
            if name == "conelcp":
                ours = gradients
            error = _difference(ours, gradients) if ours and gradients else math.inf
            table.add(family=family, layer=name, seconds=seconds, gradient_difference=error)
            if error <= AGREEMENT:
                package = name.partition(",")[0]
                best[package] = min(seconds, best.get(package, math.inf))
        for peer in sorted(best.keys() - {"conelcp"}):
            table.figures[f"{family}, time over {peer}'s"] = f"{best['conelcp'] / best[peer]:#.2g}"
    return table

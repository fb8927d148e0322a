"""A batch of QPs as a PyTorch layer, forward and backward, beside Moreau and CVXPYlayers.

Each layer minimises ‖Lᵀx‖²/2 + cᵀx, in a box or subject to Gx ≤ h, and is differentiated in all its
data. What depends only on the sizes is set up outside the clock.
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

BATCH, N, LIMIT = 256, 30, 120
# A peer's gradients agree if they differ by less than this share of their norm.
AGREEMENT = 1e-3

Layer = Callable[..., Any]


def _data(family: str) -> list[np.ndarray]:
    """L, c, and then lower and upper, or G and h."""
    random = np.random.default_rng(0)
    root, G = random.standard_normal((2, BATCH, N, N))
    L = np.linalg.cholesky(root @ root.swapaxes(1, 2) / N + 0.1 * np.eye(N))
    c, (first, second) = random.standard_normal((BATCH, N)), random.uniform(0.5, 2, (2, BATCH, N))
    return [L, c, -first, second] if family == "box" else [L, c, G, second]


def _conelcp(family: str, threads: int) -> Layer:
    import torch

    solve = partial(conelcp.torch.solve, workers=threads)
    if family == "box":
        return lambda L, c, lower, upper: solve(L @ L.mT, c, lower=lower, upper=upper)

    def layer(L: Any, c: Any, G: Any, h: Any) -> Any:
        rows = torch.cat([L @ L.mT, G.mT], 2), torch.cat([-G, torch.zeros_like(G)], 2)
        cones = [conelcp.Free(N), conelcp.Nonneg(N)]
        return solve(torch.cat(rows, 1), torch.cat([c, h], 1), cones)[:, :N]

    return layer


def _moreau(method: str, family: str, threads: int) -> Layer:
    import moreau
    import moreau.torch
    import torch

    P = scipy.sparse.csr_array(np.ones((N, N)))
    A = scipy.sparse.csr_array(np.vstack([-np.eye(N), np.eye(N)])) if family == "box" else P
    patterns = (torch.tensor(part) for part in (P.indptr, P.indices, A.indptr, A.indices))
    settings = moreau.Settings(solver=method, device="cpu", batch_size=BATCH, enable_grad=True)
    cones = moreau.Cones(num_nonneg_cones=A.shape[0])
    solver = moreau.torch.Solver(N, A.shape[0], *patterns, cones, settings)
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

    x = cp.Variable(N)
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
    weights = torch.tensor(np.random.default_rng(1).standard_normal((BATCH, N)))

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
    for family in ("box", "inequalities"):
        best: dict[str, float] = {}
        for name, make in makers.items():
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
        for peer in ("moreau", "cvxpylayers"):
            figure = f"{best['conelcp'] / best[peer]:#.2g}" if peer in best else "not measured"
            table.figures[f"{family}, time over {peer}'s"] = figure
    return table

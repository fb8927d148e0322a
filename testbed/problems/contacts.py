"""Seeded friction problems with every kind of row and cone, in both forms."""

import numpy as np

from conelcp.contact import FrictionProblem, GlobalFrictionProblem

# The bounds of a joint, a limit, a limit the other way, dry friction, a motor, and a fixed force.
ROW_KINDS = np.array([[-np.inf, np.inf], [0, np.inf], [-np.inf, 0], [-0.4, 0.4], [-0.1, 1], [0, 0]])


def mechanism(
    seed: int, d: int = 3, contacts: int = 4, rows: int = 6, bodies: int = 14, compliance: float = 0
) -> GlobalFrictionProblem:
    """Its cones are elliptic. Some velocity satisfies every row, so it has a solution."""
    random = np.random.default_rng(seed)
    size = rows + d * contacts
    root = random.standard_normal((bodies, bodies))
    M, H = root @ root.T / bodies + np.eye(bodies), random.standard_normal((bodies, size))
    gaps = np.zeros(size)
    gaps[rows::d] = random.uniform(0.01, 0.3, contacts)
    w = gaps - H.T @ random.standard_normal(bodies)
    lower, upper = ROW_KINDS[np.arange(rows) % len(ROW_KINDS)].T
    give = compliance * random.uniform(0.5, 2, size) if compliance else None
    f, mu = 3 * random.standard_normal(bodies), random.uniform(0.1, 0.9, (contacts, d - 1))
    return GlobalFrictionProblem(M, H, f, w, mu, lower=lower, upper=upper, compliance=give)


def local_form(problem: GlobalFrictionProblem) -> FrictionProblem:
    H = np.asarray(problem.H)
    image = np.linalg.solve(np.asarray(problem.M), H)
    rows = {name: getattr(problem, name) for name in ("lower", "upper", "compliance")}
    q = image.T @ np.asarray(problem.f) + problem.w
    return FrictionProblem(H.T @ image, q, problem.mu, problem.mu_r, **rows)

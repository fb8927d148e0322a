"""The bounds that the paper proves on the steps and the iterations of its method."""

import math

TAU, BETA = 0.25, 0.5
DIRECTIONS = ("nt", "xs", "sx")


def least_delta(rank: int, kappa: float, tau: float = TAU, beta: float = BETA) -> float:
    """Lemma 4.11, with the ω of Lemma 4.8."""
    omega = 12 * max(math.sqrt(1 + beta * tau), 1 / math.sqrt((1 - beta) * tau))
    return 1 / (25 * omega * (1 + 2 * kappa) * math.sqrt(rank))


def least_alpha(
    rank: int, kappa: float, direction: str, tau: float = TAU, beta: float = BETA
) -> float:
    """Lemma 4.14, with the cond(G) of Lemma 4.2."""
    condition = 1 if direction == "nt" else rank / ((1 - beta) * tau)
    below = 5 * (1 + 2 * kappa) * math.sqrt(condition * rank) * (1 + beta * tau) ** 0.75
    return math.sqrt(beta * tau) * ((1 - beta) * tau) ** (1 / 3) / below


def bound(direction: str, rank: int, kappa: float, epsilon: float) -> float:
    """The count in the proof of Theorem 4.15, whose order Corollary 4.16 states."""
    return math.log(1 / epsilon) / (least_delta(rank, kappa) * least_alpha(rank, kappa, direction))

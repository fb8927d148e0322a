"""A Nash equilibrium of a two-player game, as the LCP with M = [0 A; Bᵀ 0] and q = −1."""

import numpy as np
from numpy.typing import NDArray

import conelcp

Array = NDArray[np.float64]
# Rock, paper, scissors, in which the first player's win with rock counts double.
FIRST_PAYOFF = np.array([[0.0, -1, 2], [1, 0, -1], [-1, 1, 0]])
SECOND_PAYOFF = np.array([[0.0, 1, -1], [-1, 0, 1], [1, -1, 0]])


def equilibrium(first_payoff: Array, second_payoff: Array) -> tuple[Array, Array]:
    """The two players' mixed strategies, over the rows and over the columns."""
    # The LCP needs positive costs. Negating and shifting a player's payoffs changes no best reply.
    A, B = (payoff.max() + 1 - payoff for payoff in (first_payoff, second_payoff))
    rows, columns = A.shape
    M = np.block([[np.zeros((rows, rows)), A], [B.T, np.zeros((columns, columns))]])
    x = conelcp.solve(M, -np.ones(rows + columns)).x
    return x[:rows] / x[:rows].sum(), x[rows:] / x[rows:].sum()


if __name__ == "__main__":
    first, second = equilibrium(FIRST_PAYOFF, SECOND_PAYOFF)
    print(f"The first player mixes {first.round(4)}, and the second {second.round(4)}.")

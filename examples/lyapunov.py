"""A Lyapunov complementarity problem: X ⪰ 0, S = AX + XAᵀ + Q ⪰ 0 and XS = 0."""

import numpy as np

import conelcp

A = np.array([[2.0, 1, 0], [-1, 2, 1], [0, -1, 1]])
Q = np.array([[-2.0, 1, 0], [1, 3, 1], [0, 1, -1]])


def solve() -> conelcp.Result:
    return conelcp.solve_matrix(lambda X: A @ X + X @ A.T, Q)


if __name__ == "__main__":
    result = solve()
    print(f"X =\n{result.x.round(6)}\nS =\n{result.s.round(6)}")

"""Two problems on quantum states, which are complex Hermitian matrices ρ ⪰ 0 with trace 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import conelcp

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# Two spins with an antisymmetric exchange term, which makes the matrix truly complex.
HAMILTONIAN = np.kron(Z, Z) + np.kron(X, Y) - np.kron(Y, X) + 0.5 * np.kron(Z, np.eye(2))


def ground_state() -> tuple[NDArray[Any], float]:
    """With ρ ⊥ (tr ρ) I + H, the trace of ρ is minus the lowest energy, if that is negative."""
    rho = conelcp.solve_matrix(lambda R: np.trace(R) * np.eye(4), HAMILTONIAN).x
    return rho / np.trace(rho), -np.trace(rho).real


def best_guess(first: NDArray[Any], second: NDArray[Any]) -> float:
    """The best chance of telling two equally likely states apart: min tr σ with σ ⪰ ρᵢ/2."""
    cone = conelcp.HermitianPSD(len(first))
    A, b = -np.vstack([np.eye(cone.size)] * 2), -np.append(cone.pack(first), cone.pack(second)) / 2
    return conelcp.solve_conic(None, cone.pack(np.eye(len(first))), A, b, [cone, cone]).objective


if __name__ == "__main__":
    print(
        f"ground energy {ground_state()[1]:.6f}, exactly {np.linalg.eigvalsh(HAMILTONIAN)[0]:.6f}"
    )
    chance = best_guess((np.eye(2) + Y) / 2, (np.eye(2) + Z) / 2)
    print(f"spin up along y or z is told apart with chance {chance:.6f}")

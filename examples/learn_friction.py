"""Learns the friction coefficient of a block on a slope from the paths it takes when pushed.

Too large a guess holds the block still, and then the exact gradient is zero. The smoothed gradient
still points towards sliding, so the fit begins with that and ends with the exact one.
"""

import numpy as np
from numpy.typing import NDArray

from conelcp.contact import FrictionProblem

Array = NDArray[np.float64]
TRUTH, SLOPE, STEP, STEPS = 0.35, 0.2, 0.05, 12
# Forces on a unit mass: normal to the slope, down it, and across it.
GRAVITY = 9.81 * np.array([-np.cos(SLOPE), np.sin(SLOPE), 0])
PUSHES = np.array([[0, 3.0, 1], [0, -1, 5], [-2, 4, -3]])


def trajectory(mu: float, push: Array, smoothing: float | None = None) -> tuple[Array, Array]:
    """The block's positions and, unless `smoothing` is None, their derivatives in mu."""
    velocities, rates = np.zeros((2, STEPS + 1, 3))
    for t in range(STEPS):
        free = velocities[t] + STEP * (GRAVITY + push * np.cos(2 * t * STEP))
        contact = FrictionProblem(np.eye(3), free, mu)
        impulse = contact.solve().r
        velocities[t + 1] = free + impulse
        if smoothing is not None:
            derivative = contact.derivative(smoothing=smoothing, r0=impulse)
            rates[t + 1] = rates[t] + derivative.forward(dq=rates[t], dmu=1)
    return STEP * velocities.cumsum(axis=0), STEP * rates.cumsum(axis=0)


def learn(mu: float = 1.5) -> float:
    """Gauss–Newton steps from the guess `mu`, each limited to a factor of two."""
    observed = np.array([trajectory(TRUTH, push)[0] for push in PUSHES])
    for smoothing in (1e-3, 1e-3, 1e-4, 1e-5, 0, 0, 0):
        positions, rates = np.stack([trajectory(mu, push, smoothing) for push in PUSHES], axis=1)
        step = np.sum(rates * (observed - positions)) / np.sum(rates**2)
        mu = float(np.clip(mu + step, mu / 2, 2 * mu))
    return mu


if __name__ == "__main__":
    print(f"learnt {learn():.6f}, true {TRUTH}")

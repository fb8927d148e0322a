"""A rough sphere pressed on an elastic half-space, whose compliance is applied by FFT."""

import sys
from pathlib import Path

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

import conelcp

Array = NDArray[np.float64]


def half_space(side: int) -> LinearOperator:
    """Maps the pressures on side² elements of [−1, 1]² to the displacements that they cause."""
    h, padded = 2 / (side - 1), (2 * side, 2 * side)
    offsets = h * np.minimum(np.arange(2 * side), np.arange(2 * side, 0, -1))
    distances = np.hypot(offsets[:, None], offsets)
    distances[0, 0] = h / 3.5255  # the mean of 1/r over a square element
    spectrum = scipy.fft.rfft2(h * h / np.pi / distances).real

    def displacement(pressure: Array) -> Array:
        transform = scipy.fft.rfft2(pressure.reshape(side, side), padded)
        return scipy.fft.irfft2(spectrum * transform, padded)[:side, :side].ravel()

    return LinearOperator((side * side, side * side), displacement, dtype=float)


def initial_gap(side: int, roughness: float = 0.01, seed: int = 0) -> Array:
    """The gap before the surface deforms, which is negative where the bodies overlap."""
    x = np.linspace(-1, 1, side)
    sphere = (x[:, None] ** 2 + x**2).ravel() / 2 - 0.4
    return sphere + roughness * np.random.default_rng(seed).standard_normal(side * side)


def pressure(side: int = 512, roughness: float = 0.01) -> Array:
    """The pressure is nonnegative, and so is the gap, and at each element one of them is zero."""
    result = conelcp.solve(half_space(side), initial_gap(side, roughness))
    if result.status != "solved":
        raise RuntimeError(result.message)
    return result.x.reshape(side, side)


def draw(field: Array, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(field, extent=(-1, 1, -1, 1), cmap="magma")
    axes.set_title(f"Contact on a {len(field)} × {len(field)} grid")
    figure.colorbar(image, label="pressure / elastic modulus")
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else "pressure.png")
    draw(found := pressure(roughness=0.001), target)
    print(f"{np.mean(found > 0):.1%} of the elements touch; the picture is in {target}")

"""Drops spheres into a box, steps them through time, and draws their force chains.

python examples/sphere_pile.py [PICTURE.png]
"""

import sys
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.spatial import KDTree

from conelcp.contact import GlobalFrictionProblem

Array = NDArray[np.float64]
GRAVITY, TIME_STEP, FRICTION = 9.81, 0.02, 0.4
# Pairs this close may touch within a step.
MARGIN = 0.08
# Inward normals of the floor and the four walls.
WALLS = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])


@dataclass
class Pile:
    centres: Array
    radii: Array
    velocities: Array  # three linear, then three angular, for each sphere
    width: float

    @property
    def masses(self) -> Array:
        return 4 / 3 * np.pi * self.radii**3


def stacked_pile(across: int, layers: int, seed: int = 0) -> Pile:
    """Spheres of slightly different sizes, each layer in the hollows of the one below."""
    random = np.random.default_rng(seed)
    centres = [
        (i + 0.5 + k % 2 / 2, j + 0.5 + k % 2 / 2, 0.5 + k * 0.5**0.5)
        for k in range(layers)
        for i in range(across - k % 2)
        for j in range(across - k % 2)
    ]
    radii = random.uniform(0.485, 0.5, len(centres))
    velocities = 0.2 * random.standard_normal((len(centres), 6))
    return Pile(np.array(centres), radii, velocities, across)


def find_contacts(pile: Pile) -> tuple[NDArray[np.intp], Array, Array]:
    """Pairs (sphere, sphere or −1 − wall), normals towards the first, and gaps."""
    pairs = KDTree(pile.centres).query_pairs(2 * pile.radii.max() + MARGIN, output_type="ndarray")
    apart = pile.centres[pairs[:, 0]] - pile.centres[pairs[:, 1]]
    distances = np.linalg.norm(apart, axis=1)
    sphere, wall = np.indices((len(pile.radii), len(WALLS))).reshape(2, -1)
    heights = (pile.centres @ WALLS.T + pile.width * (WALLS.sum(axis=1) < 0)).ravel()
    gaps = np.append(distances - pile.radii[pairs].sum(axis=1), heights - pile.radii[sphere])
    pairs = np.vstack([pairs, np.column_stack([sphere, -1 - wall])])
    normals = np.vstack([apart / distances[:, None], WALLS[wall]])
    return pairs[gaps < MARGIN], normals[gaps < MARGIN], gaps[gaps < MARGIN]


def time_step_problem(pile: Pile) -> tuple[GlobalFrictionProblem, NDArray[np.intp]]:
    """Moreau's scheme: the unknowns are the next velocities and the contact impulses."""
    pairs, normals, gaps = find_contacts(pile)
    tangents = np.cross(normals, [0.36, 0.48, 0.8])
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    frames = np.stack([normals, tangents, np.cross(normals, tangents)], axis=1)
    H = scipy.sparse.csr_array((pile.velocities.size, 3 * len(pairs)))
    for side, sign in enumerate((1, -1)):
        contact = np.flatnonzero(pairs[:, side] >= 0)
        body = pairs[contact, side]
        arm = -sign * pile.radii[body, None] * normals[contact]
        wrench = sign * np.dstack([frames[contact], np.cross(arm[:, None], frames[contact])])
        rows = 6 * body[:, None, None] + np.arange(6)
        columns = 3 * contact[:, None, None] + np.arange(3)[:, None]
        places = tuple(index.ravel() for index in np.broadcast_arrays(rows, columns))
        H += scipy.sparse.csr_array((wrench.ravel(), places), H.shape)
    inertia = np.column_stack([pile.masses, 0.4 * pile.masses * pile.radii**2]).repeat(3, axis=1)
    momentum = inertia * pile.velocities
    momentum[:, 2] -= TIME_STEP * GRAVITY * pile.masses
    w = np.zeros(3 * len(pairs))
    w[::3] = gaps.clip(0) / TIME_STEP
    M = scipy.sparse.diags_array(inertia.ravel())
    return GlobalFrictionProblem(M, H, momentum.ravel(), w, np.full(len(pairs), FRICTION)), pairs


def simulate(pile: Pile, steps: int) -> tuple[NDArray[np.intp], Array]:
    """Advance the pile; return the last step's contact pairs and their normal forces."""
    impulses: dict[tuple[int, ...], Array] = {}
    for step in range(steps):
        problem, pairs = time_step_problem(pile)
        previous = np.array([impulses.get(tuple(pair), np.zeros(3)) for pair in pairs])
        result = problem.solve(r0=previous.ravel(), tol=1e-6)
        if result.status != "solved":
            print(f"step {step}: {result.message}")
        impulses = dict(zip(map(tuple, pairs), result.r.reshape(-1, 3), strict=True))
        pile.velocities = result.v.reshape(-1, 6)
        pile.centres = pile.centres + TIME_STEP * pile.velocities[:, :3]
    print(result)
    return pairs, result.r[::3] / TIME_STEP


def draw(pile: Pile, pairs: NDArray[np.intp], forces: Array, path: str) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    first, second = pairs.T
    on_wall = pile.centres[first] - pile.radii[first, None] * WALLS[(-1 - second).clip(0)]
    ends = np.where(second[:, None] < 0, on_wall, pile.centres[second.clip(0)])
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for centre, radius in zip(pile.centres, pile.radii, strict=True):
        axes.add_patch(Circle(centre[::2], radius, color="0.5", alpha=0.06))
    segments = np.stack([pile.centres[first], ends], axis=1)[:, :, ::2]
    chains = LineCollection(segments, array=forces, cmap="inferno_r")
    chains.set_linewidth(7 * forces / forces.max())
    figure.colorbar(axes.add_collection(chains), label="normal force")
    axes.set(aspect="equal", xlabel="x", ylabel="height", title="Force chains, seen from the side")
    axes.autoscale()
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    spheres = stacked_pile(across=4, layers=6)
    contacts, normal_forces = simulate(spheres, steps=40)
    draw(spheres, contacts, normal_forces, sys.argv[1] if len(sys.argv) > 1 else "force_chains.png")

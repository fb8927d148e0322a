"""Newton's method for a ray: y ∈ K ⊥ My ∈ K*, which a certificate of a monotone problem solves.

The regularisation of the Newton system keeps each step short, so y moves to a nearby ray rather
than to zero. A ray is often degenerate, with y and My both zero on some subspace, and plain Newton
steps then gain little. So that subspace is found from the gap in the eigenvalues, and y is held
to the face of the cone that excludes it.
"""

import math
from collections.abc import Iterator

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._cones.base import FREE
from conelcp._cones.product import Product
from conelcp._linalg.vectors import max_abs
from conelcp._methods.polish import SHARPNESS, TIE_BREAK
from conelcp._methods.step import Step
from conelcp._newton.system import NewtonSystem

# A step that leaves more than this share of the error shows that the ray is degenerate.
_SLOW = 1e-3
# The derivative of the projection on a face. A sharper one would be too ill conditioned.
_FACE_SHARPNESS = 1e-3


def ray_newton(newton: NewtonSystem, ray: Vector, support: Mask, steps: int) -> Iterator[Step]:
    """Sharpen a ray whose largest entry is 1. Outside `support` it stays zero."""
    cones, threshold, last_error = newton.cones, 0.0, math.inf
    for _ in range(steps):
        image = newton.matrix.dot(ray)
        error = max_abs(cones.project(-image))
        if not threshold and error > _SLOW * last_error:
            threshold = _widest_gap(cones.eigenvalues(ray - image), error)
        y, y_face = _above(cones, ray - image, threshold)
        s, s_face = _above(cones, image - ray, threshold)
        y, s = y * support, s * (cones.layout.kinds != FREE)
        # On the degenerate subspace y is held at zero, and outside its support My is.
        degenerate = (cones.identity - y_face - s_face) * np.where(support, -1, 1)
        sharpness = _FACE_SHARPNESS if threshold else SHARPNESS
        difference = y - s + degenerate
        cones.linearise(difference, TIE_BREAK, sharpness)
        newton.factor()
        direction = newton.solve(newton.matrix.dot(y, None, s), None, 0)
        difference += direction.x - direction.s
        ray, last_error = _above(cones, difference, threshold)[0] * support, error
        if not math.isfinite(max_abs(ray)):
            return
        yield Step(ray, s, newton.matrix.dot(ray, None, s), 0.0, 1.0)


def _widest_gap(eigenvalues: Vector, error: float) -> float:
    """The middle of the widest gap between the sizes of the eigenvalues, above the error."""
    logs = np.log(np.sort(np.append(np.abs(eigenvalues), [0, 1])).clip(error or TIE_BREAK))
    widest = np.diff(logs).argmax()
    return float(np.exp((logs[widest] + logs[widest + 1]) / 2))


def _above(cones: Product, z: Vector, threshold: float) -> tuple[Vector, Vector]:
    """z without its eigenvalues below the threshold, and the identity on the others.

    A threshold of zero gives the projection, and half the identity, so that no subspace is left
    between the faces of z and −z.
    """
    e = cones.identity
    if not threshold:
        return cones.project(z), e / 2
    face = (2 / threshold * cones.clip(z, threshold / 2, threshold) - e) * (
        cones.layout.kinds != FREE
    )
    return cones.project(z - threshold * e) + threshold * face, face

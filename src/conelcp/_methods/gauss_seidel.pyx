"""Gauss–Seidel sweeps for Coulomb friction: each contact in turn obeys the law, given the others.

They solve an easy problem in less time than a factorisation takes to set up, and converge slowly
or not at all on a hard one. So they stop as soon as their rate shows that they will not arrive.
"""
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, log, sqrt

from conelcp._linalg.arrays cimport index, length, reals, scratch_reals
from conelcp._linalg.csr cimport Csr

cnp.import_array()

# The rate of convergence is measured over this many sweeps.
cdef index WINDOW = 8
# One contact's forces are iterated until they change by less than this share of their first change.
cdef double CONTACT_ACCURACY = 1e-3
cdef index CONTACT_ITERATIONS = 30


def sweep(Csr W not None, cnp.ndarray q, cnp.ndarray mu, cnp.ndarray r, double goal,
          index most_sweeps):
    """Update the forces r in place until a sweep changes no force or velocity by more than `goal`.

    Returns whether that happened. Each contact has two or three components.
    """
    cdef index n = W.rows, contacts = length(mu), d = n // max(contacts, 1), c, i, p, count
    if W.columns != n or d * contacts != n or not 2 <= d <= 3:
        raise ValueError("the contacts do not fit the matrix")
    cdef double* constant = reals(q, n)
    cdef double* friction = reals(mu, contacts)
    cdef double* force = reals(r, n)
    cdef list owner = []
    cdef double* blocks = scratch_reals(owner, 9 * contacts)
    cdef double u[3]
    cdef double change = INFINITY, earlier = INFINITY
    with nogil:
        for i in range(n):
            for p in range(W.start[i], W.start[i + 1]):
                if 0 <= W.column[p] - (i - i % d) < d:
                    blocks[9 * (i // d) + 3 * (i % d) + W.column[p] % d] = W.value[p]
        for count in range(most_sweeps):
            change = 0
            for c in range(contacts):
                u[2] = 0
                for i in range(d):
                    u[i] = W.row_dot(d * c + i, force) + constant[d * c + i]
                change = max(change, settle(blocks + 9 * c, friction[c], u, force + d * c, d))
            if change <= goal:
                break
            if count % WINDOW == 0:
                if count > WINDOW and not (log(earlier / change) * (most_sweeps - count)
                                           > WINDOW * log(change / goal)):
                    break
                earlier = change
    return change <= goal


cdef double settle(const double* block, double mu, double* u, double* force,
                   index d) noexcept nogil:
    """Bring one contact near its law, by projections on the normal and then the tangential force.

    Returns the size of the first change, as a force or a velocity, whichever is larger.
    """
    cdef double r[3]
    cdef double step[3]
    cdef double stiffness = max(fabs(block[4]) + fabs(block[5]), fabs(block[7]) + fabs(block[8]))
    cdef double first = 0, size, norm, shrink
    cdef index i, count
    r[0], r[1], r[2] = force[0], force[1], force[2] if d == 3 else 0
    if not (block[0] > 0 and stiffness > 0):
        return 0 if u[0] >= 0 and r[0] == 0 else INFINITY
    for count in range(CONTACT_ITERATIONS):
        step[0] = max(r[0] - u[0] / block[0], 0.0) - r[0]
        r[0] += step[0]
        for i in range(3):
            u[i] += block[3 * i] * step[0]
        step[1], step[2] = r[1] - u[1] / stiffness, r[2] - u[2] / stiffness
        norm = sqrt(step[1] * step[1] + step[2] * step[2])
        shrink = mu * r[0] / norm if norm > mu * r[0] else 1
        step[1], step[2] = shrink * step[1] - r[1], shrink * step[2] - r[2]
        r[1] += step[1]
        r[2] += step[2]
        for i in range(3):
            u[i] += block[3 * i + 1] * step[1] + block[3 * i + 2] * step[2]
        size = fabs(step[0]) + fabs(step[1]) + fabs(step[2])
        first = max(first, size)
        if size <= CONTACT_ACCURACY * first:
            break
    for i in range(d):
        force[i] = r[i]
    return first * max(1.0, block[0], stiffness) if first == first else INFINITY

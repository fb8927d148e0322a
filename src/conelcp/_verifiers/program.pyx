"""Verifies answers to conic programs, through their optimality conditions."""
cimport cython
cimport numpy as cnp

from conelcp._linalg.arrays cimport copy_of, index, reals
from conelcp._problems.conditions cimport Conditions
from conelcp._verifiers.meter cimport PROGRAM, Meter

from functools import partial

import numpy as np

from conelcp._base.records import Status
from conelcp._cones.base import FREE, NONNEG, ZERO
from conelcp._linalg.vectors import dot
from conelcp._verifiers.base import Answer, Certificate, Deferred
from conelcp._verifiers.linear import LinearVerifier

cnp.import_array()

cdef signed char EQUATION = FREE, UNBOUND = ZERO, INEQUALITY = NONNEG


@cython.final
cdef class Description:
    """Turns z = (x, y), its slack and the objective into the fields of a result."""

    cdef Conditions conditions

    def __call__(self, cnp.ndarray z, cnp.ndarray slack, double objective):
        cdef Conditions conditions = self.conditions
        cdef index n = conditions.variables, m = conditions.size - n, i
        if not conditions.is_polyhedral and conditions.cones.outside(slack):
            nearest = conditions.cones.project(slack)
            slack = np.where(conditions.kinds > NONNEG, nearest, slack)
        # s is the point of K nearest to b − Ax. The conditions left b out where it binds nothing.
        cdef cnp.ndarray result = copy_of(reals(slack, n + m) + n, m)
        cdef double* s = reals(result, m)
        cdef double* b = reals(conditions.program.b, m)
        for i in range(m):
            if conditions.kind[n + i] == UNBOUND:
                s[i] += b[i]
            elif conditions.kind[n + i] == EQUATION or (conditions.kind[n + i] == INEQUALITY
                                                        and s[i] < 0):
                s[i] = 0
        return {"x": copy_of(reals(z, n + m), n), "y": copy_of(reals(z, 0) + n, m), "s": result,
                "objective": objective}


@cython.final
cdef class ProgramVerifier:
    cdef readonly Conditions conditions
    cdef readonly Meter meter
    cdef readonly Description describe
    cdef object known_verifier

    def __init__(self, Conditions conditions not None):
        self.conditions, self.describe = conditions, Description.__new__(Description)
        self.describe.conditions = conditions
        cones = None if conditions.is_polyhedral else conditions.cones
        self.meter = Meter(conditions.matrix, cones, PROGRAM, conditions.variables,
                           conditions.program.offset)
        self.meter.load(conditions.constant, conditions.lower, conditions.upper)
        self.meter.owner.append(conditions)

    @property
    def linear(self):
        """The verifier of the conditions, which excuses rounding and tests certificates."""
        if self.known_verifier is None:
            self.known_verifier = LinearVerifier(self.conditions.problem, self.meter)
        return self.known_verifier

    def verify(self, point, double tol):
        z = np.concatenate(point)
        reading, s = self.linear.measure(z, tol)
        return Answer(reading["residual"], reading["error"],
                      Deferred(partial(self.describe, z, s, reading["objective"])))

    def certify(self, ray, double tol):
        """Of a direction (x, y), y may prove infeasibility, and x that the dual is infeasible."""
        n = self.conditions.variables
        for status, part in ((Status.INFEASIBLE, slice(n, None)), (Status.UNBOUNDED, slice(n))):
            alone = np.zeros(ray.size)
            alone[part] = ray[part]
            proof = self.linear.certify(alone, tol)
            if proof is not None:
                gain = -dot(self.conditions.q, proof.vector)
                return Certificate(status, proof.vector[part] / gain)
        return None

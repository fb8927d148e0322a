"""A method takes one step at a time, in memory that it has from the start, without the GIL.

It bounds its own iterations, and needs no test of convergence. To Python it is an iterator of
`Step`s, and `Interpreted` makes such an iterator a method.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport NAN

from conelcp._linalg.arrays cimport copy_of, length, reals
from conelcp._methods.equations cimport Equations

from conelcp._methods.step import Step

cnp.import_array()


cdef class Method:
    def __cinit__(self):
        self.owner, self.delta, self.kappa = [], NAN, NAN

    cdef int attach(self, Equations equations) except -1:
        if equations is None:
            raise TypeError("a method needs its equations")
        self.equations, self.cones, self.n = equations, equations.cones, equations.n
        return 0

    cdef bint advance(self) except -1 nogil:
        """Take a step. False if the method has no more to give; the last step then stays valid."""
        return False

    def __iter__(self):
        return self

    def __next__(self):
        cdef bint has_stepped
        with nogil:
            has_stepped = self.advance()
        if not has_stepped:
            raise StopIteration
        return Step(copy_of(self.x, self.n), copy_of(self.s, self.n),
                    copy_of(self.residual, self.n), self.mu, self.alpha)


@cython.final
cdef class Interpreted(Method):
    """A method that is written as a generator."""

    cdef object steps, last

    def __init__(self, steps):
        self.steps = steps

    cdef bint advance(self) except -1 nogil:
        with gil:
            step = next(self.steps, None)
            if step is None:
                return False
            self.last, self.n, self.mu, self.alpha = step, length(step.x), step.mu, step.alpha
            self.x, self.s = reals(step.x, self.n), reals(step.s, self.n)
            self.residual = reals(step.residual, self.n)
        return True

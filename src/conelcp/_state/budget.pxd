cimport cython

from conelcp._linalg.arrays cimport index

cdef enum:  # the first entries of `METHODS`
    NO_METHOD, TRIVIAL, START, PIVOTING, LEMKE_HOWSON, ACTIVE_SET, ADAPTIVE, NEWTON

# An `Iteration`, with NaN for None and the code of its method.
cdef struct Record:
    double mu, residual, alpha, delta, kappa, method


@cython.final
cdef class Settings:
    cdef readonly double tol, max_iter, time_limit
    cdef readonly bint verbose
    cdef readonly object callback, paper, x0, s0


@cython.final
cdef class Budget:
    cdef public double max_iter
    cdef readonly double deadline
    cdef readonly index iterations
    cdef readonly object log
    cdef Record* records
    cdef index capacity
    cdef double next_checkpoint
    cdef int limit

    cdef void restart(self, Settings settings) noexcept nogil
    cdef int require(self) except -1 nogil
    cdef int stop(self) except -1 with gil
    cdef int add(self, Record record) except -1 nogil


cpdef int code_of(str method) except -1
cdef str name_of(int code)
cdef list as_iterations(const Record* records, index count)

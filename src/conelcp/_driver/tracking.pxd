cimport cython

from conelcp._driver.rules cimport Rules
from conelcp._driver.workspace cimport Workspace
from conelcp._methods.adaptive cimport Adaptive
from conelcp._methods.method cimport Method
from conelcp._methods.polish cimport Polish
from conelcp._state.state cimport SolveState


@cython.final
cdef class Tracker:
    cdef Workspace work
    cdef SolveState state
    cdef Rules rules
    cdef Adaptive adaptive
    cdef Polish polish
    cdef object rays, held
    cdef void* method
    cdef int name
    cdef bint follows_mu, has_alarms, has_rays, has_stepped, is_unverified

    cdef int take_memory(self, bint to_polish) except -1 with gil
    cdef void begin(self, Method method, int name, bint follows_mu, bint has_alarms) noexcept nogil
    cdef int pursue(self, double goal) except -1 nogil
    cdef int take_steps(self, Method method, double goal) except -1 nogil
    cdef double verify(self, Method method) except? -1 nogil
    cdef int test_as_ray(self, Method method) except -1 with gil
    cdef bint is_lopsided(self, Method method) except -1 with gil
    cdef int finish(self) except -1 nogil
    cdef int polish_from(self, const double* x, const double* s, int steps,
                         double sharpness) except -1 nogil
    cdef int polish_nearest(self) except -1 nogil
    cdef int follow_adaptive(self) except -1 nogil
    cdef int start_cold(self) except -1 nogil
    cdef int start_recentred(self, const double* x, const double* s) except -1 nogil
    cdef int start_warm(self, const double* x, const double* s) except -1 nogil

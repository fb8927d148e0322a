from conelcp._linalg.arrays cimport index

cpdef enum First:
    GENERAL = 0  # no method is cheaper than posing the problem for the driver
    PIVOTING = 1
    INTERIOR_POINT = 2
    PRODUCTS = 3
    ACTIVE_SET = 4
    CONTACTS = 5

cdef First for_small(bint is_curved, bint is_full, bint has_hint, bint is_indefinite,
                     index tableau_order) noexcept nogil
cdef First for_program(bint is_polyhedral, index variables, index rows,
                       double entries) noexcept nogil
cdef First for_friction() noexcept nogil

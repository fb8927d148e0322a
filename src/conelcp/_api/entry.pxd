cimport numpy as cnp

from conelcp._linalg.arrays cimport index
from conelcp._linalg.csr cimport Csr
from conelcp._state.budget cimport Settings


cpdef cnp.ndarray as_vector(value, str name, bint infinite=*)
cpdef Csr as_matrix(value, str name, index empty_width=*)
cpdef Settings as_settings(dict options, frozenset allowed)
cpdef result_of(kind, dict fields)

cdef const char* scan_decimal(const char* start, double* value) noexcept

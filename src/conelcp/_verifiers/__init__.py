"""Residuals and certificates, from the user's own data.

Only these modules can make a problem `solved`, `infeasible` or `unbounded`, and they know nothing
of how a point was found. docs/statuses.md states what each verdict guarantees.
"""

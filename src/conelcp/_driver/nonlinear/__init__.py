"""Drives the methods for a nonlinear F: their linear subproblems, their starts and their order."""

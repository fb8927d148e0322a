"""Other solvers."""

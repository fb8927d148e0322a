"""AMPL's `.nl` files of complementarity problems, and the `.sol` files that answer them."""

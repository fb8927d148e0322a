"""Algebraic models, from a `.nl` file or from Pyomo: their expressions, pairing and options."""

"""Matrices and their factorisations. Nothing here knows of cones."""

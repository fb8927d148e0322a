"""Poses each kind of problem for the driver: its reduction to standard form, and its verifier.

A function here that takes an `earlier` posed problem reuses whatever of it is still valid.
"""

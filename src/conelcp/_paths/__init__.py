"""The one way that each kind of linear problem takes, from checked arrays to a verdict.

A path keeps its memory between solves. It runs the first method itself, and hands what that
leaves open to the driver's strategies.
"""

"""The Newton system that every method solves."""

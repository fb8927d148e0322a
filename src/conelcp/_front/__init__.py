"""Validate, scale, choose a method, verify."""

"""Chooses methods for a problem, keeps the budget and the history, and reports the outcome."""

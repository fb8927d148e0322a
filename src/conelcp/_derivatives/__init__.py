"""How a solution moves with its data."""

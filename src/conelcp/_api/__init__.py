"""The entry points: each checks a user's arguments, has them solved, and builds a result."""

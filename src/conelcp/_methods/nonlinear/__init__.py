"""The iterations for a nonlinear F. Each yields its steps, and ends when it has no more to give."""

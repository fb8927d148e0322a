"""The iterations. Each is a generator of steps; none prints or judges its own answer."""

"""Which stages each kind of problem goes through. docs/choosing.md tells the same in words."""

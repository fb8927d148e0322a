"""Jordan algebras, one file each, and their product."""

"""Each reduction restates a problem as an easier one, and maps points and rays between the two."""

"""Seeded problems, and the files of the public sets."""

"""What the tests and the benchmarks share: problems, campaigns, peers and independent checks."""

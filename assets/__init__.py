"""Example shapes whose true correspondence is known, for tests, benchmarks and the documentation."""

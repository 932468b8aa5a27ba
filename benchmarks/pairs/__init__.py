"""Scores a matcher on a folder of pairs with their truth. docs/benchmarks.md describes the folder."""

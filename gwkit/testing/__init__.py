"""The conformance suite for plugins. It needs no test framework: a failure is an AssertionError that names it."""

from gwkit.testing.backend import check_backend
from gwkit.testing.discrepancy import check_discrepancy

__all__ = ["check_backend", "check_discrepancy"]

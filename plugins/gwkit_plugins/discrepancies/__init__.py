"""What is minimised: one discrepancy a module."""

"""The loops that minimise a problem, and the plans they start from."""

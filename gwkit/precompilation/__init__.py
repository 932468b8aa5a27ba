"""Compiling kernels ahead of their use, on several cores."""

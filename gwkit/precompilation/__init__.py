"""Compiling kernels ahead of their use, on several cores."""

from gwkit.precompilation.workers import precompile as precompile

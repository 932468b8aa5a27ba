"""The process and its machine: limits on threads and memory, progress, notebooks."""

"""Files to shapes and results, and back."""

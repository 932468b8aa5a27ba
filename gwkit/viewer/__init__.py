"""Pictures of shapes and results."""

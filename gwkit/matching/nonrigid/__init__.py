"""The search for a match between two shapes that differ in pose or in form."""

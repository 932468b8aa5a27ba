"""Ways to guess a transform, or pairs of points. Most guesses may be wrong."""

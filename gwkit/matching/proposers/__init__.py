"""Ways to guess a match, and the table that orders them. Most guesses may be wrong."""

"""The search for a transform between two shapes that are rigid copies where they overlap."""

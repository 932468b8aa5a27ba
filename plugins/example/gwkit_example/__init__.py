"""Two plugins for gwkit, written as a third party would: with its public names only."""

"""The `gwkit` command: a thin file per command, no mathematics."""

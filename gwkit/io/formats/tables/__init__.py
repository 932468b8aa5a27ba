"""Text tables: XYZ, PTS, CSV and the like."""

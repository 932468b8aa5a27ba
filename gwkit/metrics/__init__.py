"""From shapes to the metric measure spaces that the discrepancies are defined on."""

"""The third stage: the chosen discrepancy descends from a proposal's starts, and the best plans go on."""

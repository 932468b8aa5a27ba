"""Readers and writers of shape files, and what they share."""

"""Readers and writers of shape files, in a folder for each family."""

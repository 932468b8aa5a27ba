"""The Point Cloud Library's PCD."""

"""From a collection of specimens to their mean, their modes of variation and their distances."""

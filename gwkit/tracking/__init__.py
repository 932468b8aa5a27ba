"""One template carried through a sequence of frames."""

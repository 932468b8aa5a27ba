"""Small matches whose right picture is known."""

import numpy as np

from gwkit import Match, Shape


def sheet(size=20, name="sheet"):
    rows, columns = np.divmod(np.arange(size * size), size)
    corner = np.flatnonzero((rows < size - 1) & (columns < size - 1))[:, None]
    faces = np.vstack([corner + np.array([0, 1, size]), corner + np.array([1, size + 1, size])])
    return Shape(np.column_stack([1.3 * columns, rows, 0 * rows]), faces, name=name)


def matched(source, target, partners, transform=None):
    confidence = np.where(partners >= 0, 0.75, 0)
    return Match(source, target, partners, confidence, np.zeros(len(source)), 0.0, {}, transform)


def renumbered(size=20, name="sheet"):
    """A sheet and its copy, whose vertices are numbered backwards."""
    source, last = sheet(size, name), size * size - 1
    target = Shape(source.points[::-1], last - source.faces, name="copy")
    return matched(source, target, last - np.arange(last + 1), np.eye(4))

"""Which way up a shape is drawn, and from which side."""

import numpy as np

from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats

_AXES = {sign + name: np.eye(3)[at] * (-1 if sign else 1) for sign in ("", "-") for at, name in enumerate("xyz")}
_FRONT = np.array([1, -1, 1])  # by convention a figure faces +z if y is up, and -y if z is
_MOST_POINTS = 20_000
_IN_PICTURE = 0.7  # cosine to the thinnest direction, below which an axis can be the upright one
_GROUND = 0.04  # share of the height that counts as touching the ground


def check_up(up: str | None) -> None:
    if up is not None and up not in _AXES:
        raise OptionError(f"up is {up!r}; give one of {', '.join(_AXES)}")


def facing_axes(points: Floats, up: str | None = None) -> Floats:
    """A rotation, as columns, that stands the points upright and shows them from their broad side."""
    check_up(up)
    sample = points[:: 1 + len(points) // _MOST_POINTS]
    sample = sample - sample.mean(0) if len(sample) else np.zeros((1, 3))
    spread = sample.T @ sample
    vertical = _AXES[up] if up else _guessed_up(sample, spread)
    level = np.eye(3)[vertical == 0]
    eye = np.linalg.eigh(level @ spread @ level.T)[1][:, 0] @ level
    eye *= np.sign((eye * _FRONT)[np.abs(eye).argmax()])
    return np.column_stack([np.cross(vertical, eye), vertical, eye])


def _guessed_up(points: Floats, spread: Floats) -> Floats:
    """Files have y or z up. If the broad side shows both, the one on which the shape would stand more firmly."""
    thinnest = np.linalg.eigh(spread)[1][:, 0]
    axes = [axis for axis in (1, 2) if abs(thinnest[axis]) < _IN_PICTURE] or [1]
    return np.eye(3)[max(axes, key=lambda axis: _footing(points, axis))]


def _footing(points: Floats, axis: int) -> float:
    """How widely the lowest points spread, less how far their middle is from below the centre, in widths."""
    height, level = points[:, axis], np.delete(points, axis, axis=1)
    low, high = np.quantile(height, [0.001, 0.999])
    lowest = level[height <= low + _GROUND * (high - low)]
    return float(np.linalg.norm(lowest.std(0)) - np.linalg.norm(lowest.mean(0))) / (np.linalg.norm(level.std(0)) or 1)

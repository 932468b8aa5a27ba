"""Transforms between two maps of curves, such as floor plans: at each angle, the shift at which they correlate best.

A curve has too few neighbours for a descriptor. Each cell holds its curves' direction as a complex number, so that
walls count for a shift where they are parallel and against it where they cross, and clutter averages out.
"""

from typing import Any

import numpy as np
import scipy  # loads its FFT only when a flat map needs it
from numpy.typing import NDArray

from gwkit import threads
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import homogeneous
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats

_CELLS = 16  # within the moving map's radius, which resolve its rooms; a turn by one cell is a step of the angle
_FEWEST = 200  # points; fewer draw no curves
_MOST_CELLS = 400  # across both maps, which bounds the time

Complex = NDArray[np.complexfloating[Any, Any]]


def by_correlation(pair: RigidPair) -> Floats | None:
    moving, fixed = pair.moving, pair.fixed
    if len(moving.points) < _FEWEST or (moving.plane is None and len(moving.centre) != 2):
        return None
    own_axes, axes = (np.eye(2) if cloud.plane is None else cloud.plane for cloud in (moving, fixed))
    (points, directions), (others, other_directions) = _as_complex(moving, own_axes), _as_complex(fixed, axes)
    radius, span = np.sqrt(np.mean(np.abs(points) ** 2)), 2 * np.abs(points).max() + 2 * np.abs(others).max()
    width = max(radius / _CELLS, span / _MOST_CELLS, fixed.spacing)
    cells = scipy.fft.next_fast_len(int(span / width) + 2)
    spectrum = _spectrum(others / width, other_directions, cells)

    def best_shift(start: tuple[complex, bool]) -> tuple[float, Floats]:
        turn, is_turned_over = start
        here, along = (np.conj(each) if is_turned_over else each for each in (points, directions))
        scores = scipy.fft.ifft2(spectrum * _spectrum(turn * here / width, turn**2 * along, cells).conj()).real
        shift = width * cells * scipy.fft.fftfreq(cells)[np.array(divmod(scores.argmax(), cells))]
        linear = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]]) * [1, 1 - 2 * is_turned_over]
        rotation = _completed(linear.T @ axes).T @ _completed(own_axes)
        return scores.max(), homogeneous(rotation, fixed.centre + shift @ axes - rotation @ moving.centre)

    turns = np.exp(1j * np.arange(0, 2 * np.pi, width / radius))
    starts = [(turn, over) for over in (False, True)[: len(moving.centre) - 1] for turn in turns]
    scores, transforms = map(np.array, zip(*threads.spread(best_shift, starts), strict=True))
    peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1)))
    return transforms[peaks[np.argsort(-scores[peaks])[: pair.config.rigid.starts]]]


def _as_complex(cloud: OrientedCloud, axes: Floats) -> tuple[Complex, Complex]:
    """Positions, and normals with their angles doubled, as they have no sign."""
    axis = axes[0] + 1j * axes[1]
    return (cloud.points - cloud.centre) @ axis, (cloud.normals @ axis) ** 2


def _spectrum(points: Complex, directions: Complex, cells: int) -> Complex:
    """Of a grid that wraps around. A wall counts alike however often it was seen."""
    rows, columns = (np.rint(each).astype(int) % cells for each in (points.real, points.imag))
    occupied, cell, counts = np.unique(rows * cells + columns, return_inverse=True, return_counts=True)
    grid = np.zeros(cells**2, np.complex64)
    np.add.at(grid, occupied[cell], (directions / counts[cell]).astype(np.complex64))
    return scipy.fft.fft2(grid.reshape(cells, cells))


def _completed(axes: Floats) -> Floats:
    """In space, with the third that makes them right-handed."""
    return axes if axes.shape[1] == 2 else np.vstack([axes, np.cross(*axes)])

"""What either kind of VTK file holds."""

from dataclasses import dataclass, field

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.records import Lists, Numbers
from gwkit.numerics.arrays import Indices

KIND = "the VTK data"


def not_a_surface() -> FormatFault:
    return FormatFault(KIND, "it is an image or a table, not a surface", "extract one, as with ParaView's Contour")


def no_lists() -> Lists:
    return Lists(np.zeros(0, np.int64), np.zeros(0, np.int64))


@dataclass
class Piece:
    """Polygonal data has `polygons` and `strips`. A grid has `cells` of some `types`, and the faces of its polyhedra.

    `point_data` is by name, and `roles` names the arrays that are marked as "colors" or "normals".
    """

    points: Numbers = field(default_factory=lambda: np.zeros((0, 3)))
    polygons: Lists = field(default_factory=no_lists)
    strips: Lists = field(default_factory=no_lists)
    cells: Lists = field(default_factory=no_lists)
    types: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    polyhedron_faces: Lists = field(default_factory=no_lists)
    point_data: dict[str, Numbers] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # the texts about the whole file, by upper-case name


def from_offsets(ends: Numbers, items: Numbers) -> Lists:
    """From where each list ends."""
    lengths = np.diff(ends.astype(np.int64).ravel(), prepend=0)
    if (lengths < 0).any() or lengths.sum() > items.size:
        raise FormatFault(KIND, "the offsets of its cells do not fit their corners")
    return Lists(lengths, items.ravel()[: lengths.sum()].astype(np.int64))


def from_counted(stream: Numbers) -> Lists:
    """From lists that each begin with their length."""
    stream = stream.astype(np.int64).ravel()
    step = int(stream[0]) + 1 if len(stream) else 1
    if step > 0 and len(stream) % step == 0 and (stream[::step] == step - 1).all():
        return Lists(stream[::step], stream.reshape(-1, step)[:, 1:].ravel())
    numbers, heads, at = stream.tolist(), [], 0
    while at < len(numbers) and numbers[at] >= 0:
        heads.append(at)
        at += numbers[at] + 1
    if at != len(numbers):
        raise FormatFault(KIND, "the sizes of its cells do not fit their corners")
    return Lists(stream[heads], np.delete(stream, heads))


def polyhedron_faces(streams: Lists) -> Lists:
    """From a list for each polyhedron: the number of its faces, and then each face after its length."""
    return from_counted(np.delete(streams.items, (np.cumsum(streams.lengths) - streams.lengths)[streams.lengths > 0]))

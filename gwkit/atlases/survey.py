"""A first look at each specimen, by which a template and each specimen's neighbours are chosen."""

import warnings
from collections.abc import Sequence
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist

from gwkit.errors import InputError
from gwkit.geometry.cleaning import clean
from gwkit.geometry.sampling import face_points
from gwkit.io.objects import as_shape
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

FEWEST_POINTS = 8
_SAMPLES = 1500  # whose distances give the quantiles to about a per cent
_QUANTILES = np.linspace(0.02, 0.98, 16)


class Survey(NamedTuple):
    """`distances` are quantiles of those between its points (Osada et al. 2002), and `area` is None for a cloud."""

    digest: str
    distances: Floats
    area: float | None
    notes: list[str]


def read_specimen(item: Any, name: str) -> Shape:
    shape = as_shape(item, name)
    if shape.points.shape[1] != 3:
        raise InputError(f"{shape.name}: its points have {shape.points.shape[1]} coordinates; an atlas needs 3")
    return shape


def surveyed(item: Any, name: str) -> Survey | InputError:
    """The reader's warnings become notes, since this may run in another process."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            shape = read_specimen(item, name)
            cleaned, rng = clean(shape), np.random.default_rng(0)
    except InputError as error:
        return error
    if len(cleaned.points) < FEWEST_POINTS:
        return InputError(f"{shape.name}: it has only {len(cleaned.points)} points, which is no surface to match")
    is_mesh = cleaned.faces is not None
    points = face_points(cleaned, _SAMPLES, rng)[0] if is_mesh else rng.permutation(cleaned.points)[:_SAMPLES]
    digest = sha256(shape.points.tobytes() + (b"" if shape.faces is None else shape.faces.tobytes())).hexdigest()
    area, notes = float(cleaned.areas.sum()) if is_mesh else None, [str(each.message) for each in caught]
    return Survey(digest, np.quantile(pdist(points), _QUANTILES), area, notes)


def unlikeness(surveys: Sequence[Survey]) -> Floats:
    """Between every two, whatever their size, side and placement."""
    by_area = all(each.area for each in surveys)
    sizes = [(each.area or 0) ** 0.5 if by_area else each.distances.mean() for each in surveys]
    profiles = [each.distances / size for each, size in zip(surveys, sizes, strict=True)]
    return cdist(profiles, profiles)

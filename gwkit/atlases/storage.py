"""An atlas on disk."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gwkit.atlases.result import Atlas
from gwkit.doubts import Doubt
from gwkit.errors import InputError
from gwkit.io.archives import read_archive
from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.stored_shapes import shape_arrays, stored_shape

FORMAT_VERSION = 1
# The axes of each array: k specimens, n vertices and m modes.
_NUMBERS = dict(
    points="kn3", distances="kk", scores="km", modes="mn3", variances="m", sizes="k", confidence="k", weights="n"
)
_FLAGS = "mirrored", "included"
_DETAILS = "doubts", "conventions", "template", "allow_mirror", "skipped"


def save_atlas(atlas: Atlas, path: PathLike) -> None:
    """Write an atlas as `.npz`, whole or not at all.

    Returns:
        Nothing.

    Examples:
        >>> atlas = gwkit.atlas(["assets/a.ply", "assets/b.ply"])
        >>> gwkit.save_atlas(atlas, "atlas.npz")
    """
    arrays: dict[str, Any] = {"gwkit_atlas": FORMAT_VERSION, "names": np.array(atlas.names, dtype=str)}
    arrays |= {name: getattr(atlas, name) for name in (*_NUMBERS, *_FLAGS)}
    arrays |= shape_arrays(atlas.mean, "mean") | {"details": json.dumps({key: getattr(atlas, key) for key in _DETAILS})}
    with replacing(path) as file:
        np.savez(file, **arrays)


def load_atlas(path: PathLike) -> Atlas:
    """The `Atlas` in the `.npz` file that `save_atlas` or `gwkit atlas` wrote.

    Returns:
        The `Atlas`, whole: it can place new specimens without the old ones' files.

    Examples:
        >>> gwkit.save_atlas(gwkit.atlas(["assets/a.ply", "assets/b.ply"]), "atlas.npz")
        >>> gwkit.load_atlas("atlas.npz").distances.shape
        (2, 2)
    """
    if_damaged = "not a whole gwkit atlas; make one with `gwkit atlas FOLDER -o RESULTS`"
    return read_archive(path, "gwkit_atlas", FORMAT_VERSION, _from_arrays, if_damaged)


def _from_arrays(arrays: Mapping[str, Any]) -> Atlas:
    mean, names = stored_shape(arrays, "mean"), [*map(str, arrays["names"])]
    fields: dict[str, Any] = {name: np.asarray(arrays[name], float) for name in _NUMBERS}
    lengths = {"k": len(names), "n": len(mean), "m": len(fields["variances"]), "3": 3}
    stored = json.loads(str(arrays["details"]))
    details: dict[str, Any] = {key: stored[key] for key in _DETAILS}
    details["doubts"] = [tuple(map(Doubt, each)) for each in stored["doubts"]]
    fields |= {name: np.asarray(arrays[name], bool).reshape(len(names)) for name in _FLAGS}
    shaped = all(fields[name].shape == tuple(lengths[axis] for axis in axes) for name, axes in _NUMBERS.items())
    if not (shaped and len(details["doubts"]) == len(details["conventions"]) == len(names)):
        raise InputError("the arrays do not fit each other")
    return Atlas(names=names, mean=mean, **fields | details)

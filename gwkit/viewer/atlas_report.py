"""An atlas as one HTML page."""

from base64 import b64encode
from io import BytesIO
from typing import Any

import numpy as np

from gwkit.atlases.passes import of_one_hand
from gwkit.atlases.procrustes import aligned, is_present
from gwkit.atlases.result import Atlas
from gwkit.io.groups import Groups
from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.offline import offline_page, packed
from gwkit.viewer.render import Frame, Layer, Model, render, turn

_MOST_MODES = 8
_PICTURED = 4  # of the least confident specimens, besides every doubtful one
_PICTURE = 200  # pixels on each side of a view


def html(atlas: Atlas, groups: Groups) -> bytes:
    return offline_page("atlas_report", _data(atlas, groups))


def _data(atlas: Atlas, groups: Groups) -> dict[str, Any]:
    size, axes = float(np.median(atlas.sizes[atlas.included])), _broad_side(atlas.mean.points)
    mean, modes = atlas.mean.points @ axes / size, atlas.modes @ axes / size
    deviations = np.sqrt(np.einsum("m,mni->n", atlas.variances, modes**2))
    doubted = [bool(doubts) for doubts in atlas.doubts]
    order = np.lexsort((atlas.confidence, np.logical_not(doubted), atlas.included))
    pictured = {
        at: _picture(_form(atlas, at, mean), mean, atlas.mean.faces) for at in order[: sum(doubted) + _PICTURED]
    }
    return {
        "template": atlas.template,
        "skipped": atlas.skipped,
        "mean": packed(mean, "<f4"),
        "meanPicture": _picture(mean, mean, atlas.mean.faces),
        "faces": None if atlas.mean.faces is None else packed(atlas.mean.faces, "<i4"),
        "deviations": packed(100 * deviations, "<f4"),
        "modes": [
            {"share": variance / atlas.variances.sum(), "step": packed(mode * variance**0.5, "<f4")}
            for mode, variance in zip(modes[:_MOST_MODES], atlas.variances.tolist(), strict=False)
        ],
        "columns": [*groups],
        "specimens": [
            {
                "name": atlas.names[at],
                "scores": atlas.scores[at, :_MOST_MODES].tolist(),
                "size": float(atlas.sizes[at]),
                "confidence": float(atlas.confidence[at]),
                "mirrored": bool(atlas.mirrored[at]),
                "included": bool(atlas.included[at]),
                "lost": float(atlas.weights @ ~is_present(atlas.points[at])),
                "doubts": [doubt.kind.value for doubt in atlas.doubts[at]],
                "groups": [column.get(atlas.names[at], "") for column in groups.values()],
                "picture": pictured.get(at),
            }
            for at in order
        ],
    }


def _broad_side(points: Floats) -> Floats:
    """A rotation, as columns, that lays the longest axis across the view and the shortest into it."""
    axes = np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    return axes * [1, 1, np.sign(np.linalg.det(axes))]


def _form(atlas: Atlas, index: int, mean: Floats) -> Floats:
    return aligned(of_one_hand(atlas.points[index], atlas.mirrored[index])[None], mean, atlas.weights)[0]


def _picture(points: Floats, mean: Floats, faces: Indices | None) -> str:
    """From both sides, with each vertex coloured by where it lies on the mean."""
    from PIL import Image

    present, file = is_present(points), BytesIO()
    faces = None if faces is None else (np.cumsum(present) - 1)[faces[present[faces].all(1)]]
    colours = 0.15 + 0.8 * (mean - mean.min(0)) / np.maximum(np.ptp(mean, axis=0), 1e-9)
    model = Model(points[present], faces if faces is None or len(faces) else None)
    layers = [Layer(model, colours[present], turn(yaw, 15)) for yaw in (20, 200)]
    views = [render([layer], Frame.around(layer.placed, _PICTURE, _PICTURE)) for layer in layers]
    Image.fromarray(np.hstack(views)).save(file, "png")
    return "data:image/png;base64," + b64encode(file.getvalue()).decode()

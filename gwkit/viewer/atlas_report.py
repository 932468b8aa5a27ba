"""An atlas as one HTML page."""

from base64 import b64encode
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np

from gwkit.atlases.effects import Effect
from gwkit.atlases.passes import of_one_hand, vertex_weights
from gwkit.atlases.procrustes import aligned, is_present
from gwkit.atlases.result import Atlas
from gwkit.atlases.study import Effects
from gwkit.io.groups import Groups
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.viewer.offline import offline_page, packed, packed_colours
from gwkit.viewer.render import Frame, Layer, Model, render, turn
from gwkit.viewer.scene import bounds

_MOST_MODES = 8
_PICTURED = 4  # of the least confident specimens, besides every doubtful one
_MEASURED, _UNMEASURED = (0.17, 0.45, 0.8), (0.8, 0.8, 0.8)
_PICTURE = 200  # pixels on each side of a view


def html(atlas: Atlas, groups: Groups, effects: Effects) -> bytes:
    return offline_page("atlas_report", _data(atlas, groups, effects))


def _data(atlas: Atlas, groups: Groups, effects: Effects) -> dict[str, Any]:
    points, faces, areas = atlas.mean.points, atlas.mean.faces, vertex_weights(atlas.mean)
    axes = _broad_side(points)
    axes /= np.ptp(points @ axes, axis=0).max()
    mean, modes = points @ axes - bounds(points @ axes).mean(0), atlas.modes @ axes
    colours = 0.15 + 0.8 * (mean - mean.min(0)) / np.maximum(np.ptp(mean, axis=0), 1e-9)
    doubted = [bool(doubts) for doubts in atlas.doubts]
    order = np.lexsort((atlas.confidence, np.logical_not(doubted), atlas.included))
    pictured = {at: _picture(_form(atlas, at, mean), colours, faces) for at in order[: sum(doubted) + _PICTURED]}
    measured = np.where(atlas.shared[:, None], _MEASURED, _UNMEASURED)
    return {
        "template": atlas.template,
        "skipped": atlas.skipped,
        "mean": packed(mean, "<f4"),
        "meanPicture": _picture(mean, colours, faces),
        "faces": None if faces is None else packed(faces, "<i4"),
        "shared": float(areas @ atlas.shared),
        "sharedPicture": None if atlas.shared.all() else _picture(mean, measured, faces),
        "ramp": packed_colours(_ramp(np.linspace(0, 1, 16))),
        "maps": [*_maps(atlas, effects)],
        "effects": [{"title": title, **_figures(each, atlas.weights)} for title, each in effects.items()],
        "quality": {name: values.tolist() for name, values in atlas.quality._asdict().items()},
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
                "lost": float(areas @ ~is_present(atlas.points[at])),
                "doubts": [doubt.kind.value for doubt in atlas.doubts[at]],
                "groups": [column.get(atlas.names[at], "") for column in groups.values()],
                "picture": pictured.get(at),
            }
            for at in order
        ],
    }


def _figures(effect: Effect | str, weights: Floats) -> dict[str, Any]:
    if isinstance(effect, str):
        return {"test": f"none: {effect}"}
    differs = float(weights @ effect.significant)
    return dict(count=effect.count, explained=effect.r_squared, p=effect.p_value, differs=differs, test=effect.test)


def _maps(atlas: Atlas, effects: Effects) -> Iterator[dict[str, str]]:
    """Lengths are in per cent of the centroid size."""
    unit = np.median(atlas.sizes[atlas.included]) / 100
    deviations = np.sqrt(np.einsum("m,mni->n", atlas.variances, atlas.modes**2)) / unit
    meaning = "Each place's standard deviation, in per cent of the centroid size. Grey is not measured."
    yield _map("variation", meaning, deviations, atlas.shared)
    having = 100 * is_present(atlas.points[atlas.included]).mean(0)
    yield _map("preservation", "The share of the specimens that have each place.", having, having >= 0)
    for title, effect in effects.items():
        if isinstance(effect, Effect):
            what = "the groups' means lie apart" if effect.groups else "a place moves over the range of the values"
            meaning = f"How far {what}, in per cent of the centroid size. Grey is not significant, or not measured."
            yield _map(title, meaning, effect.difference / unit, effect.significant)


def _map(title: str, meaning: str, values: Floats, shown: Mask) -> dict[str, str]:
    high = values[shown].max(initial=0) or 1.0
    colours = np.where(shown[:, None], _ramp(np.nan_to_num(values) / high), _UNMEASURED)
    return {"title": title, "meaning": meaning, "high": f"{high:.3g} %", "colours": packed_colours(colours)}


def _ramp(shares: Floats) -> Floats:
    from matplotlib import colormaps

    return colormaps["viridis"](shares)[:, :3]


def _broad_side(points: Floats) -> Floats:
    """A rotation, as columns, that lays the longest axis across the view and the shortest into it."""
    axes = np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    return axes * [1, 1, np.sign(np.linalg.det(axes))]


def _form(atlas: Atlas, index: int, mean: Floats) -> Floats:
    return aligned(of_one_hand(atlas.points[index], atlas.mirrored[index])[None], mean, atlas.weights)[0]


def _picture(points: Floats, colours: Floats, faces: Indices | None) -> str:
    """From both sides."""
    from PIL import Image

    present, file = is_present(points), BytesIO()
    faces = None if faces is None else (np.cumsum(present) - 1)[faces[present[faces].all(1)]]
    model = Model(points[present], faces if faces is None or len(faces) else None)
    layers = [Layer(model, colours[present], turn(yaw, 15)) for yaw in (20, 200)]
    views = [render([layer], Frame.around(layer.placed, _PICTURE, _PICTURE)) for layer in layers]
    Image.fromarray(np.hstack(views)).save(file, "png")
    return "data:image/png;base64," + b64encode(file.getvalue()).decode()

"""A match as one HTML page."""

from typing import Any

import numpy as np

from gwkit.numerics.arrays import Floats, Indices
from gwkit.results import Match
from gwkit.viewer import captions
from gwkit.viewer.colouring import UNMATCHED, Painter, modes
from gwkit.viewer.offline import offline_page, packed, packed_colours
from gwkit.viewer.scene import Scene, SceneShape, bounds
from gwkit.viewer.thinning import thinned

MOST_VERTICES = 50_000
_MOST_LINES = 500


def html(match: Match, mode: str, up: str | None = None) -> bytes:
    return offline_page("page", _data(Scene.of(match, up), mode))


def _data(scene: Scene, mode: str) -> dict[str, Any]:
    match, painter = scene.match, Painter(scene)
    colourings = {name: painter.colouring(name) for name in modes(scene)}
    sides = []
    for role, side, other, partner, confidence in (
        ("source", scene.source, scene.target, match.target_index, match.confidence),
        ("target", scene.target, scene.source, painter.claimant, match.confidence[painter.claimant]),
    ):
        rows, faces = thinned(side, MOST_VERTICES)
        sides.append(
            _geometry(side, rows, faces)
            | {
                "role": role,
                "label": captions.label(role.title(), getattr(match, role)),
                "partner": packed(partner[rows], "<i4"),
                "partnerPoints": packed(other.points[partner[rows]], "<f4"),
                "confidence": packed(confidence[rows], "<f4"),
                "colours": {name: packed_colours(getattr(each, role)[rows]) for name, each in colourings.items()},
            }
        )
    lines, both = painter.lines(_MOST_LINES), (scene.source, scene.target)
    together = np.vstack([each.points for each in both])
    return {
        "headline": captions.headline(match),
        "fit": captions.rigid_fit(match),
        "doubts": match.doubts,
        "centre": _centre(together).tolist(),
        "radius": max(map(_radius, [each.points for each in both] + [together] * (match.transform is not None))),
        "mode": mode,
        "unmatched": packed_colours(UNMATCHED),
        "legends": {
            name: {
                "title": each.title,
                "ends": each.ends,
                "ramp": None if each.ramp is None else packed_colours(each.ramp),
            }
            for name, each in colourings.items()
        },
        "sides": sides,
        "pins": [
            [{"vertex": vertex, "point": side.points[vertex].tolist()} for side, vertex in zip(both, pair, strict=True)]
            for pair in ([] if match.landmarks is None else match.landmarks.tolist())
        ],
        "lineConfidence": packed(match.confidence[lines], "<f4"),
        "lines": [
            packed(scene.source.points[lines], "<f4"),
            packed(scene.target.points[match.target_index[lines]], "<f4"),
        ],
    }


def _centre(points: Floats) -> Floats:
    return bounds(points).mean(0)


def _radius(points: Floats) -> float:
    """About the centre, without far outliers."""
    return float(np.linalg.norm(np.clip(points, *bounds(points)) - _centre(points), axis=1).max()) or 1.0


def _geometry(side: SceneShape, rows: Indices, faces: Indices | None) -> dict[str, Any]:
    return ({} if faces is not None else _dots(side.points[rows])) | {
        "count": int(side.finite.sum()),
        "vertex": packed(rows, "<i4"),
        "points": packed(side.points[rows], "<f4"),
        "faces": None if faces is None else packed(faces, "<i4"),
        "centre": _centre(side.points).tolist(),
    }


def _dots(points: Floats) -> dict[str, Any]:
    """plotly does not light points, so a cloud brings its own shading."""
    from gwkit.viewer.render import cloud_surface, lighting

    normals, radii = cloud_surface(points)
    return {"light": packed_colours(lighting(normals, np.eye(3)).clip(0, 1)), "radii": packed(radii, "<f4")}

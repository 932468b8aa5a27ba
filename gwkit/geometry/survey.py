"""What a shape holds, and what cleaning makes of it."""

from typing import Any

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.cleaning import clean
from gwkit.shape import Shape


def survey(shape: Shape) -> dict[str, Any]:
    """Plain numbers. Counts and extent are the file's; area and topology are those of the cleaned surface."""
    points = shape.points[shape.finite]
    facts: dict[str, Any] = {
        "vertices": len(shape),
        "dimension": shape.points.shape[1],
        "triangles": 0 if shape.faces is None else len(shape.faces),
        "colors": shape.colors is not None,
        "normals": shape.normals is not None,
        "polygons": len(shape.polygons.sizes) if shape.polygons else None,
        "uvs": shape.texture is not None,
        "materials": len({part.material for part in shape.parts.all} - {None}) if shape.parts else 0,
        "meshes": shape.parts.names if shape.parts else [],
        "fields": {name: _described(values) for name, values in shape.fields.items()},
        "also": list(shape.original.holds if shape.original else ()),
        "declared": dict(shape.frame.declared if shape.frame else {})
        | ({"axes": shape.convention} if shape.convention else {}),
        "bounds": [points.min(0).tolist(), points.max(0).tolist()] if len(points) else None,
        "surface": None,
        "cleaning": {"points without a position": len(shape)},
    }
    if not len(points):
        return facts
    cleaned = clean(shape)
    facts["cleaning"] = cleaned.changes
    if cleaned.faces is not None:
        junctions = np.sort(
            np.column_stack(topology.opposite_edges(cleaned.faces))[cleaned.opposite_corners == topology.JUNCTION]
        )
        facts["surface"] = {
            "area": float(cleaned.areas.sum()),
            "components": int(cleaned.components.max()) + 1,
            "boundaries": int(cleaned.boundary_loops.max()) + 1,
            "non_manifold_edges": len(np.unique(junctions, axis=0)),
        }
    return facts


def _described(values: np.ndarray) -> str:
    kind = "text" if values.dtype.kind == "U" else values.dtype.name
    return " x ".join([*map(str, values.shape[1:]), kind])

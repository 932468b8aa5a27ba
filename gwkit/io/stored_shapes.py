"""A shape among the arrays of a result file, each under a common prefix."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.attributes import Frame, Material, Original, Part, Parts, Polygons, Texture
from gwkit.errors import InputError
from gwkit.numerics.arrays import Indices, as_floats
from gwkit.shape import Shape

_PLAIN = "points", "faces", "colors", "normals", "convention"
_SURVEY = "unit", "system", "degrees", "heights"
_ORIGINAL = "format", "holds", "only", "full_color"
_POLYGONS = "sizes", "vertices", "cut"


def shape_arrays(shape: Shape, prefix: str) -> dict[str, Any]:
    arrays = {name: getattr(shape, name) for name in _PLAIN} | {"name": Path(shape.name).name}
    if texture := shape.texture:
        arrays |= {"uvs": texture.uvs, "image_index": texture.image_index}
        arrays |= {f"image_{at}": np.frombuffer(image, np.uint8) for at, image in enumerate(texture.images)}
    if shape.polygons:
        arrays |= {f"polygon_{name}": getattr(shape.polygons, name) for name in _POLYGONS}
    if shape.parts:
        arrays |= _part_arrays(shape.parts, shape.texture.images if shape.texture else ())
    if frame := shape.frame:
        arrays |= {"frame": json.dumps([dict(frame.declared), frame.other]), "frame_matrix": frame.from_other}
        survey = {name: getattr(frame, name) for name in _SURVEY}
        arrays["frame_survey"] = json.dumps(
            survey | {"records": [(at, data.hex()) for at, data in frame.records.items()]}
        )
    if shape.fields:
        arrays |= {"fields": json.dumps([*shape.fields])} | {
            f"field_{at}": each for at, each in enumerate(shape.fields.values())
        }
    if original := shape.original:
        described = json.dumps({name: getattr(original, name) for name in _ORIGINAL})
        arrays |= {
            "original": described,
            "original_data": np.frombuffer(original.data, np.uint8),
            "withheld": original.withheld,
        }
    return {f"{prefix}_{name}": array for name, array in arrays.items() if array is not None}


def stored_shape(arrays: Mapping[str, Any], prefix: str) -> Shape:
    own = {key.removeprefix(f"{prefix}_"): arrays[key] for key in arrays if key.startswith(f"{prefix}_")}
    names = json.loads(str(own.get("fields", "[]")))
    return Shape(
        own["points"],
        own.get("faces"),
        own.get("colors"),
        own.get("normals"),
        name=str(own.get("name", prefix)),
        texture=_texture(own) if "uvs" in own else None,
        convention=str(own.get("convention", "")) or None,
        polygons=_polygons(own) if "polygon_sizes" in own else None,
        parts=_parts(own) if "parts" in own else None,
        frame=_frame(own) if "frame" in own else None,
        fields={name: own[f"field_{at}"] for at, name in enumerate(names)},
        original=_original(own) if "original" in own else None,
    )


def _frame(own: Mapping[str, Any]) -> Frame:
    (declared, other), survey = json.loads(str(own["frame"])), dict(json.loads(str(own.get("frame_survey", "{}"))))
    survey["records"] = {int(number): bytes.fromhex(data) for number, data in survey.get("records", ())}
    return Frame(dict(declared), str(other), own["frame_matrix"].reshape(4, 4) if other else None, **survey)


def _original(own: Mapping[str, Any]) -> Original:
    described = dict(json.loads(str(own["original"])))
    described["holds"] = tuple(described["holds"])
    return Original(data=own["original_data"].tobytes(), withheld=own.get("withheld"), **described)


def _part_arrays(parts: Parts, images: tuple[bytes, ...]) -> dict[str, Any]:
    """The materials' files are numbered on from the texture's images, which they mostly are."""
    materials = {
        each: at for at, each in enumerate(dict.fromkeys(part.material for part in parts.all if part.material))
    }
    files = [*images, *{data: None for each in materials for data in each.files.values() if data not in images}]
    described = {
        "parts": [[*part[:-1], materials[part.material] if part.material else None] for part in parts.all],
        "materials": [
            vars(each) | {"files": {name: files.index(data) for name, data in each.files.items()}} for each in materials
        ],
    }
    stored = {f"image_{at}": np.frombuffer(data, np.uint8) for at, data in enumerate(files)}
    return {"parts": json.dumps(described), "part_index": parts.index, **stored}


def _texture(own: Mapping[str, Any]) -> Texture:
    index = own["image_index"].astype(np.int64).ravel()
    images = tuple(own[f"image_{at}"].tobytes() for at in range(index.max(initial=-1) + 1))
    return Texture(as_floats(own["uvs"], "uvs").reshape(len(index), 3, 2), index, images)


def _polygons(own: Mapping[str, Any]) -> Polygons:
    sizes, vertices, cut = (own[f"polygon_{name}"].astype(np.int64) for name in _POLYGONS)
    if sizes.min() < 3 or (sizes.sum(), (sizes - 2).sum()) != (len(vertices), len(cut)):
        raise InputError("the polygons do not fit the faces")
    return Polygons(sizes, vertices, _below(len(vertices), cut))


def _parts(own: Mapping[str, Any]) -> Parts:
    described = json.loads(str(own["parts"]))
    materials: dict[int | None, Material | None] = {None: None}
    for at, each in enumerate(described["materials"]):
        files = {name: own[f"image_{number}"].tobytes() for name, number in dict(each["files"]).items()}
        materials[at] = Material(**{**each, "color": each["color"] and tuple(each["color"]), "files": files})
    parts = tuple(Part(owner, group, shading, materials[at]) for owner, group, shading, at in described["parts"])
    return Parts(parts, _below(len(parts), own["part_index"].astype(np.int64).ravel()))


def _below(count: int, numbers: Indices) -> Indices:
    if ((numbers < 0) | (numbers >= count)).any():
        raise InputError("a number is out of range")
    return numbers

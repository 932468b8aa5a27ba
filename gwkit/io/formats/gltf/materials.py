"""A glTF file's materials and base colour textures. One that cannot be read only leaves its faces bare."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from gwkit.attributes import Material, Texture
from gwkit.io.formats.common.colors import to_srgb
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.gltf.accessors import read_accessor
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.document import Document
from gwkit.numerics.arrays import Indices

Json = dict[str, Any]


def primitive_texture(document: Document, primitive: Entry, faces: Indices) -> Texture | None:
    reference, images = Entry({}), []
    with suppress(FormatFault):
        reference = _base_texture(document.root.item("materials", primitive.get("material", int)))
        images = [_image(document, reference)]
    try:
        accessor = primitive.child("attributes").get(f"TEXCOORD_{reference.get('texCoord', int, 0)}", int)
        uvs = np.nan_to_num(read_accessor(document, accessor, "VEC2"), posinf=0, neginf=0)[faces]
    except (FormatFault, IndexError):
        return None
    return Texture(uvs * (1, -1) + (0, 1), np.full(len(faces), len(images) - 1), tuple(images))  # v runs down in glTF


def primitive_material(document: Document, primitive: Entry) -> Material | None:
    with suppress(FormatFault, RecursionError, ValueError):
        if (index := primitive.get("material", int)) not in document.materials:
            document.materials[index] = _material(document, document.root.item("materials", index))
        return document.materials[index]
    return None


def with_textures(material: Json, change: Callable[[Json], Json | None]) -> Json:
    """With each reference to a texture, in extensions too, changed or left out."""
    changed = {
        key: (change(value) if key.endswith("Texture") else with_textures(value, change))
        if isinstance(value, dict)
        else value
        for key, value in material.items()
    }
    return {key: value for key, value in changed.items() if value is not None}


def _material(document: Document, entry: Entry) -> Material:
    """A shape has one set of UVs, the base colour's, so a texture that uses another is left out."""
    files, uv_set = {}, _base_texture(entry).get("texCoord", int, 0)

    def with_file(reference: Json) -> Json | None:
        with suppress(FormatFault):
            if reference.get("texCoord", 0) == uv_set:
                files[str(reference["index"])] = _image(document, Entry(reference))
                return {**reference, "index": str(reference["index"]), "texCoord": 0}
        return None

    text = json.dumps(
        with_textures(entry.values, lambda each: with_file(each) if "index" in each else None), allow_nan=False
    )
    color = to_srgb(entry.child("pbrMetallicRoughness").vector("baseColorFactor", [1, 1, 1, 1])[:3].clip(0, 1))
    return Material(entry.get("name", str, ""), tuple(color.tolist()), gltf=text, files=files)


def _base_texture(material: Entry) -> Entry:
    return material.child("pbrMetallicRoughness").child("baseColorTexture")


def _image(document: Document, reference: Entry) -> bytes:
    return document.image(document.root.item("textures", reference.get("index", int)).get("source", int))

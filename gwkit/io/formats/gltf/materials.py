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
from gwkit.numerics.arrays import Floats, Indices

Json = dict[str, Any]

GLOSSY = "KHR_materials_pbrSpecularGlossiness"
_COMPRESSED = "KHR_texture_basisu"  # for the GPU, and by no library of ours


def primitive_texture(document: Document, primitive: Entry, faces: Indices) -> Texture | None:
    reference, images = Entry({}), []
    with suppress(FormatFault):
        reference = _base_texture(document.root.item("materials", primitive.get("material", int)))
        images = [_image(document, reference)]
    try:
        accessor = primitive.child("attributes").get(f"TEXCOORD_{_uv_set(reference)}", int)
        uvs = np.nan_to_num(read_accessor(document, accessor, "VEC2"), posinf=0, neginf=0)[faces]
        uvs = _transformed(uvs, _transform_of(reference))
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
    """A shape has one set of UVs, the base colour's after its transform. A texture that uses others is left out."""
    files, base = {}, _base_texture(entry)

    def with_file(values: Json) -> Json | None:
        with suppress(FormatFault):
            reference = Entry(values)
            if (_uv_set(reference), _transform_of(reference).values) == (_uv_set(base), _transform_of(base).values):
                texture = document.root.item("textures", index := reference.get("index", int))
                sampler = (
                    document.root.item("samplers", texture.get("sampler", int)).values if "sampler" in texture else {}
                )
                files[str(index)] = _image(document, reference)
                kept = {key: value for key, value in values.items() if key not in ("texCoord", "extensions")}
                return kept | {"index": str(index), "sampler": sampler}
        return None

    text = json.dumps(with_textures(entry.values, with_file), allow_nan=False)
    color = to_srgb(entry.child("pbrMetallicRoughness").vector("baseColorFactor", [1, 1, 1, 1])[:3].clip(0, 1))
    return Material(entry.get("name", str, ""), tuple(color.tolist()), gltf=text, files=files)


def _transform_of(reference: Entry) -> Entry:
    return reference.child("extensions").child("KHR_texture_transform")


def _uv_set(reference: Entry) -> int:
    return int(_transform_of(reference).get("texCoord", int, reference.get("texCoord", int, 0)))


def _transformed(uvs: Floats, transform: Entry) -> Floats:
    (angle,) = Entry({"rotation": [transform.values.get("rotation", 0)]}).vector("rotation", [0])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return (uvs * transform.vector("scale", [1, 1])) @ turn + transform.vector("offset", [0, 0])


def _base_texture(material: Entry) -> Entry:
    glossy = material.child("extensions").child(GLOSSY).child("diffuseTexture")
    return glossy if glossy.values else material.child("pbrMetallicRoughness").child("baseColorTexture")


def _image(document: Document, reference: Entry) -> bytes:
    """An extension, such as that for WebP, may name the only one."""
    texture = document.root.item("textures", reference.get("index", int))
    extensions = texture.child("extensions")
    holders = [texture, *map(extensions.child, sorted(extensions.values, key=_COMPRESSED.__eq__))]
    return document.image(next((each for each in holders if "source" in each), texture).get("source", int))

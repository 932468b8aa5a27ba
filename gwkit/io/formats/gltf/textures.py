"""The base colour textures of a glTF file. One that cannot be read only leaves its faces bare."""

from contextlib import suppress

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.gltf.accessors import read_accessor
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.document import Document
from gwkit.numerics.arrays import Indices
from gwkit.shape import Texture


def primitive_texture(document: Document, primitive: Entry, faces: Indices) -> Texture | None:
    root, reference, images = document.root, Entry({}), []
    with suppress(FormatFault):
        material = root.item("materials", primitive.get("material", int))
        reference = material.child("pbrMetallicRoughness").child("baseColorTexture")
        images = [document.image(root.item("textures", reference.get("index", int)).get("source", int))]
    try:
        accessor = primitive.child("attributes").get(f"TEXCOORD_{reference.get('texCoord', int, 0)}", int)
        uvs = np.nan_to_num(read_accessor(document, accessor, "VEC2"), posinf=0, neginf=0)[faces]
    except (FormatFault, IndexError):
        return None
    return Texture(uvs * (1, -1) + (0, 1), np.full(len(faces), len(images) - 1), tuple(images))  # v runs down in glTF

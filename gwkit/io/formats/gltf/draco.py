"""glTF primitives that are compressed with Draco."""

import numpy as np

from gwkit.io.formats.delegated.draco import decoded
from gwkit.io.formats.delegated.libraries import parsing
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.document import Document

EXTENSION = "KHR_draco_mesh_compression"


def unpack_draco(document: Document, primitive: Entry) -> None:
    """Give the primitive's accessors the data that they lack. One with a plain copy beside it needs none."""
    compressed, attributes = primitive.child("extensions").child(EXTENSION), primitive.child("attributes")
    if not compressed.values or "bufferView" in document.root.item("accessors", attributes.get("POSITION", int)):
        return
    mesh, numbers = decoded(bytes(document.view(compressed.get("bufferView", int))[0])), compressed.child("attributes")
    with parsing(compressed.place):
        for key in numbers.values.keys() & attributes.values.keys():
            values = mesh.get_attribute_by_unique_id(numbers.get(key, int))["data"]
            document.unpacked[attributes.get(key, int)] = np.array(values, np.float64)
        if "indices" in primitive:
            document.unpacked[primitive.get("indices", int)] = np.array(mesh.faces, np.float64).reshape(-1, 1)

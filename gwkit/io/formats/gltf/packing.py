"""A whole glTF document as one GLB, kept with its shape so that it can be written again."""

import io
from contextlib import suppress
from copy import deepcopy

from gwkit.attributes import Original
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.gltf.container import Container
from gwkit.io.formats.gltf.document import Document

_MEDIA = {b"\x89PN": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIF": "image/webp", b"\xabKT": "image/ktx2"}
_COMPRESSIONS = "EXT_meshopt_compression", "KHR_meshopt_compression"  # beside plain copies, or the file is refused


def packed(document: Document, only: str, others: bool) -> Original:
    """`only` is the name of the meshes that make the shape, if there are `others`. A missing image stays named."""
    root = deepcopy(document.root.values)
    views, images = root.pop("bufferViews", []), root.get("images", [])
    container = Container(root)
    for number, view in enumerate(views):
        details = {
            key: value for key, value in view.items() if key not in ("buffer", "byteOffset", "byteLength", "extensions")
        }
        container.view(document.view(number)[0], **details)
    for number, image in enumerate(images):
        with suppress(FormatFault):
            if "uri" in image and (kind := _MEDIA.get((contents := document.image(number))[:3], image.get("mimeType"))):
                del image["uri"]
                image.update(bufferView=container.view(contents), mimeType=kind)
    container.drop_extensions(*_COMPRESSIONS)
    container.write(file := io.BytesIO())
    return Original("gltf", file.getvalue(), _holds(root) + ("scene's other meshes",) * others, only)


def _holds(root: dict) -> tuple[str, ...]:
    primitives = [each for mesh in root.get("meshes", ()) for each in mesh.get("primitives", ())]
    attributes = {name for each in primitives for name in each.get("attributes", ())}
    present = {
        "skin": root.get("skins"),
        "morph targets": any(each.get("targets") for each in primitives),
        "animations": root.get("animations"),
        "further UV sets": "TEXCOORD_1" in attributes,
        "custom attributes": any(name.startswith("_") or name == "COLOR_1" for name in attributes),
    }
    return tuple(name for name, found in present.items() if found)

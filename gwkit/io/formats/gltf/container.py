"""A binary glTF file as it is put together."""

import json
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from gwkit import __version__
from gwkit.errors import InputError
from gwkit.io.formats.common.images import for_the_web
from gwkit.io.formats.common.records import Numbers

_FLOAT, _UNSIGNED_INT = 5126, 5125
_VERTICES, _INDICES = 34962, 34963  # what a buffer view is for


class Container:
    """Each method returns the number by which the JSON refers to what it added."""

    def __init__(self) -> None:
        self._root: dict[str, Any] = {"asset": {"version": "2.0", "generator": f"gwkit {__version__}"}, "scene": 0}
        self._binary, self._images = bytearray(), dict[bytes, int]()

    def add(self, kind: str, entry: dict[str, Any]) -> int:
        self._root.setdefault(kind, []).append(entry)
        return len(self._root[kind]) - 1

    def attribute(self, rows: Numbers) -> int:
        values = rows.astype("<f4")
        entry = {"componentType": _FLOAT, "type": f"VEC{rows.shape[1]}", "count": len(rows)}
        bounds = {"min": values.min(0).tolist(), "max": values.max(0).tolist()}
        return self.add("accessors", entry | bounds | {"bufferView": self._view(values.tobytes(), target=_VERTICES)})

    def indices(self, faces: Numbers) -> int:
        view = self._view(faces.astype("<u4").tobytes(), target=_INDICES)
        return self.add(
            "accessors", dict(componentType=_UNSIGNED_INT, type="SCALAR", count=faces.size, bufferView=view)
        )

    def texture(self, image: bytes, sampler: dict[str, Any] | None = None) -> int:
        if image not in self._images:
            contents, kind = for_the_web(image)
            self._images[image] = self.add("images", {"bufferView": self._view(contents), "mimeType": kind})
        entry = {"source": self._images[image]} | ({"sampler": self._once("samplers", sampler)} if sampler else {})
        return self._once("textures", entry)

    def _once(self, kind: str, entry: dict[str, Any]) -> int:
        return self._root[kind].index(entry) if entry in self._root.get(kind, ()) else self.add(kind, entry)

    def write(self, file: BinaryIO) -> None:
        root = self._root | {"buffers": [{"byteLength": len(self._binary)}]}
        if extensions := sorted({name for each in root.get("materials", ()) for name in _extensions(each)}):
            root["extensionsUsed"] = extensions
        text = json.dumps(root, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        if (size := 28 + len(text) + len(self._binary)) > np.iinfo(np.uint32).max:
            raise InputError("a GLB file holds at most 4 GiB; write PLY")
        file.write(struct.pack("<4s3I4s", b"glTF", 2, size, len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", len(self._binary), b"BIN"))
        file.write(self._binary)

    def _view(self, data: bytes, **details: int) -> int:
        entry = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": len(data), **details}
        self._binary += data + bytes(-len(data) % 4)
        return self.add("bufferViews", entry)


def _extensions(entry: dict[str, Any]) -> Iterator[str]:
    for key, value in entry.items():
        if isinstance(value, dict):
            yield from (*(value if key == "extensions" else ()), *_extensions(value))

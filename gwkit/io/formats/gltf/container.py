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

VERTICES, INDICES = 34962, 34963  # what a buffer view is for
COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Container:
    """Empty, or a document with one buffer. Each method returns the number by which the JSON names what it added."""

    def __init__(self, root: dict[str, Any] | None = None, binary: bytes | memoryview = b"") -> None:
        self.root: dict[str, Any] = {"scene": 0} if root is None else root
        self._binary, self._images = bytearray(binary), dict[bytes, int]()

    def add(self, kind: str, entry: dict[str, Any]) -> int:
        self.root.setdefault(kind, []).append(entry)
        return len(self.root[kind]) - 1

    def accessor(self, rows: Numbers, target: int | None = None, normalized: bool = False, **details: Any) -> int:
        component = next(code for code, kind in COMPONENTS.items() if rows.dtype == kind)
        kind = next(name for name, width in WIDTHS.items() if width == rows.shape[1])
        view = self.view(rows.tobytes(), **({"target": target} if target else {}))
        entry = {"componentType": component, "type": kind, "count": len(rows), "bufferView": view, **details}
        return self.add("accessors", entry | ({"normalized": True} if normalized else {}))

    def attribute(self, rows: Numbers) -> int:
        values = np.nan_to_num(rows).astype("<f4")
        return self.accessor(values, VERTICES, min=values.min(0).tolist(), max=values.max(0).tolist())

    def indices(self, faces: Numbers) -> int:
        return self.accessor(faces.astype("<u4").reshape(-1, 1), INDICES)

    def drop_extensions(self, *names: str) -> None:
        for key in "extensionsUsed", "extensionsRequired":
            if kept := [each for each in self.root.pop(key, ()) if each not in names]:
                self.root[key] = kept

    def texture(self, image: bytes, sampler: dict[str, Any] | None = None) -> int:
        if image not in self._images:
            contents, kind = for_the_web(image)
            self._images[image] = self.add("images", {"bufferView": self.view(contents), "mimeType": kind})
        entry = {"source": self._images[image]} | ({"sampler": self._once("samplers", sampler)} if sampler else {})
        return self._once("textures", entry)

    def _once(self, kind: str, entry: dict[str, Any]) -> int:
        return self.root[kind].index(entry) if entry in self.root.get(kind, ()) else self.add(kind, entry)

    def write(self, file: BinaryIO, mark: str = "") -> None:
        """The asset comes first, as a `mark` must lie near the start."""
        asset = {**self.root.get("asset", {}), "version": "2.0", "generator": f"gwkit {__version__} {mark}".strip()}
        root = {"asset": {"generator": "", **asset}} | {
            key: value for key, value in self.root.items() if key != "asset"
        }
        root["buffers"] = [{"byteLength": len(self._binary)}]
        used = {
            *root.get("extensionsUsed", ()),
            *(name for each in root.get("materials", ()) for name in _extensions(each)),
        }
        if used:
            root["extensionsUsed"] = sorted(used)
        text = json.dumps(root, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        if (size := 28 + len(text) + len(self._binary)) > np.iinfo(np.uint32).max:
            raise InputError("a GLB file holds at most 4 GiB; write PLY")
        file.write(struct.pack("<4s3I4s", b"glTF", 2, size, len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", len(self._binary), b"BIN"))
        file.write(self._binary)

    def view(self, data: bytes | memoryview, **details: Any) -> int:
        entry = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": len(data), **details}
        self._binary += data
        self._binary += bytes(-len(data) % 4)
        return self.add("bufferViews", entry)


def _extensions(entry: dict[str, Any]) -> Iterator[str]:
    for key, value in entry.items():
        if isinstance(value, dict):
            yield from (*(value if key == "extensions" else ()), *_extensions(value))

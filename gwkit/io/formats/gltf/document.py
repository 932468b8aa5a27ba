"""The JSON and the buffers of a `.gltf` or `.glb` file. Nothing is fetched, or read from outside its folder."""

import base64
import json
import os
import re
import struct
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes

from gwkit.attributes import Material
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.text import narrowed
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.numerics.arrays import Floats

_ALWAYS_ALLOWED = 20_000_000  # rows, that is, vertices and triangles
_EMBED = "export a self-contained GLB file"
_AS_VERSION_2 = "export it as glTF 2.0"
_COMPRESSION = re.compile("meshopt", re.IGNORECASE)
# Extensions that leave the geometry alone, and quantisation and Draco, which the accessors handle.
_HARMLESS = re.compile(
    "material|texture|light|technique|image|animation|xmp|KHR_draco|_mesh_quantization$", re.IGNORECASE
)


class Document:
    """A buffer is loaded only when an accessor needs it. Without a `folder`, no other file is read."""

    def __init__(self, data: bytes, folder: Path | None) -> None:
        text, self._binary = _chunks(data) if data.startswith(b"glTF") else (data, None)
        self.root = _parse(text)
        _require_supported(self.root)
        self._size, self._folder = len(data), folder
        self.unpacked: dict[int, Floats] = {}  # by accessor
        self.materials: dict[int, Material] = {}
        self._buffers: dict[int, memoryview] = {}
        self._images: dict[int, bytes] = {}
        self._files: dict[Path, bytes] = {}

    @property
    def size(self) -> int:
        """The bytes read so far."""
        return self._size + sum(map(len, self._files.values()))

    @property
    def binary(self) -> memoryview:
        """A GLB file's own buffer."""
        return self._binary or memoryview(b"")

    def require_room(self, rows: int, place: str) -> None:
        """Refuse a small file that, by using its data over and over, describes an enormous shape."""
        if rows > _ALWAYS_ALLOWED and rows > self.size:
            cause = f"repeated data expands to over {max(_ALWAYS_ALLOWED, self.size):,} vertices and triangles"
            raise FormatFault(place, cause, "export only the object to match")

    def view(self, index: int) -> tuple[memoryview, int]:
        """The bytes of a buffer view, and its stride or 0."""
        view = self.root.item("bufferViews", index)
        number, start, length = view.get("buffer", int), view.get("byteOffset", int, 0), view.get("byteLength", int)
        if number not in self._buffers:
            self._buffers[number] = self._buffer(number)
        if start + length > len(self._buffers[number]):
            raise FormatFault(view.place, f"it reaches beyond the end of buffer {number}", CUT_SHORT)
        return self._buffers[number][start : start + length], view.get("byteStride", int, 0)

    def image(self, index: int) -> bytes:
        """The contents of an image's file."""
        if index not in self._images:
            entry = self.root.item("images", index)
            if "bufferView" in entry:
                self._images[index] = bytes(self.view(entry.get("bufferView", int))[0])
            else:
                uri = entry.get("uri", str)
                self._images[index] = (_embedded if uri[:5].lower() == "data:" else self._side_file)(uri, entry.place)
        return self._images[index]

    def _buffer(self, index: int) -> memoryview:
        buffer = self.root.item("buffers", index)
        if "uri" not in buffer and index == 0 and self._binary is not None:
            data = self._binary
        elif (uri := buffer.get("uri", str))[:5].lower() == "data:":
            data = memoryview(_embedded(uri, buffer.place))
        else:
            data = memoryview(self._side_file(uri, buffer.place))
        if (length := buffer.get("byteLength", int)) > len(data):
            raise FormatFault(buffer.place, f"it promises {length:,} bytes, but holds {len(data):,}", CUT_SHORT)
        return data

    def _side_file(self, uri: str, place: str) -> bytes:
        if self._folder is None:
            raise FormatFault(place, f"its data file {quote(uri)} is missing", _EMBED)
        try:
            path = _path_within(self._folder, uri, place)
            if not path.is_file():
                raise FormatFault(place, f"its data file {quote(uri)} is missing", "put it next to this file")
            if path not in self._files:
                self._files[path] = path.read_bytes()
        except (OSError, ValueError):
            remedy = "check its name and its permissions"
            raise FormatFault(place, f"its data file {quote(uri)} cannot be read", remedy) from None
        return self._files[path]


def _path_within(folder: Path, uri: str, place: str) -> Path:
    relative = unquote(uri).replace("\\", "/")
    if re.match(r"/|[A-Za-z][\w+.-]*:", relative):  # before any look-up, which could reach a network share
        raise FormatFault(place, f"its data is at {quote(uri)}, and only files in this folder are read", _EMBED)
    folder = Path(os.path.realpath(folder))
    path = Path(os.path.realpath(folder / relative))
    if not path.is_relative_to(folder):
        raise FormatFault(place, f"{quote(uri)} leads elsewhere, and only files in this folder are read", _EMBED)
    return path


def _embedded(uri: str, place: str) -> bytes:
    kind, _, payload = uri.partition(",")
    try:
        data = unquote_to_bytes(payload)
        return base64.b64decode(b"".join(data.split()), validate=True) if kind.endswith(";base64") else data
    except ValueError:
        raise FormatFault(place, "its embedded data is not valid base64") from None


def _chunks(data: bytes) -> tuple[bytes, memoryview | None]:
    """The JSON of a GLB file, and its binary chunk if it has one."""
    if len(data) < 20:
        raise FormatFault(f"byte {len(data)}", "the file ends within its header", CUT_SHORT)
    version, size = struct.unpack_from("<2I", data, 4)
    if version != 2:
        raise FormatFault("byte 4", f"this is version {version} of GLB", _AS_VERSION_2)
    if size > len(data):
        raise FormatFault("byte 8", f"the header promises {size:,} bytes, but the file has {len(data):,}", CUT_SHORT)
    chunks: dict[bytes, memoryview] = {}
    start = 12
    for _ in range(2):  # the chunks of extensions come after the two of glTF
        if start + 8 > size:
            break
        length, kind = struct.unpack_from("<I4s", data, start)
        if start + 8 + length > size:
            raise FormatFault(f"byte {start}", "a chunk reaches beyond the end of the file", CUT_SHORT)
        chunks.setdefault(kind, memoryview(data)[start + 8 : start + 8 + length])
        start += 8 + length
    if b"JSON" not in chunks:
        raise FormatFault("byte 12", "there is no JSON chunk")
    return bytes(chunks[b"JSON"]), chunks.get(b"BIN\0")


def _parse(text: bytes) -> Entry:
    try:
        root = json.loads(narrowed(text).rstrip(b"\0").decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError) as error:
        raise FormatFault(f"line {getattr(error, 'lineno', 1)}", "the JSON is damaged or cut short") from None
    if not isinstance(root, dict):
        raise FormatFault("line 1", "this JSON is not a glTF document", "check that this is the right file")
    return Entry(root)


def _require_supported(root: Entry) -> None:
    version = str(root.child("asset").values.get("version", "2.0"))
    if version.partition(".")[0] != "2":
        raise FormatFault("asset.version", f"this is version {quote(version)} of glTF", _AS_VERSION_2)
    for extension in root.each("extensionsRequired", str):
        if _COMPRESSION.search(extension):
            cause = f"the geometry is compressed with {quote(extension)}"
            raise FormatFault("extensionsRequired", cause, "export it again without meshopt compression")
        if not _HARMLESS.search(extension):
            raise FormatFault("extensionsRequired", f"{quote(extension)} is not supported", "export it without that")

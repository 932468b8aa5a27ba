"""The files that a shape's file names, and those that are written beside one."""

import os
import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from gwkit.io.formats.common.images import decoded

OWN_LIBRARY = b"# Written by gwkit\n"
"""The first line of a `.mtl` file that may be replaced."""


def side_file(folder: Path, name: str) -> bytes:
    """From in or below the folder only, and empty if it is not there. A path that leads elsewhere goes by its end."""
    relative, root = name.replace("\\", "/"), Path(os.path.realpath(folder))
    for attempt in relative.lstrip("/"), relative.rpartition("/")[2]:
        with suppress(OSError, ValueError):
            path = root if ":" in attempt else Path(os.path.realpath(root / attempt))
            if path.is_relative_to(root) and path.is_file():
                return path.read_bytes()
    return b""


class SideFiles:
    """Named after the shape's own file, so that those of several shapes can share a folder.

    `mark` is a word that the shape's own file must hold in a comment, if there is one.
    """

    def __init__(self, stem: str, mark: str = "") -> None:
        self.mark = mark
        self.stem = re.sub(r"[\s#]", "_", stem)  # neither OBJ nor PLY can quote a name
        self.contents: dict[str, bytes] = {}
        self._images: dict[bytes, str] = {}

    def add_image(self, image: bytes, former_name: str = "") -> str:
        """Returns its name, which is the same for the same image."""
        if image not in self._images:
            kind = re.sub(r"\W", "", PureWindowsPath(former_name).suffix) or decoded(image).format or "png"
            self._images[image] = f"{self.stem}.texture{len(self._images)}.{kind.lower()}"
            self.contents[self._images[image]] = image
        return self._images[image]

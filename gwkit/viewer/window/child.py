"""What the window's process runs first."""

import os
import sys
from importlib import import_module
from pathlib import Path


def main(module: str, content: str, *arguments: str) -> None:
    # Open3D and the drivers chatter on standard output; only what Python prints is meant for the user.
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8", errors="replace")
    os.dup2(2, 1)
    import_module(module).run(Path(content), *arguments)

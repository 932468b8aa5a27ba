"""Match meshes and point clouds with Gromov-Wasserstein discrepancies."""

from importlib import import_module
from typing import TYPE_CHECKING

import lazy_loader

from gwkit.runtime import notebook

if TYPE_CHECKING:
    from gwkit.results import Match

__version__ = "0.2.0"

# The names in `__init__.pyi` load on first use, so that `import gwkit` and `gwkit --help` need no numerical library.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "autograd"]  # which needs PyTorch


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _draw_match(match: "Match") -> bytes:
    return import_module("gwkit.viewer.picture").png(match)


notebook.draw_match = _draw_match

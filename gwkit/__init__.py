"""Match meshes and point clouds with Gromov-Wasserstein discrepancies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gwkit.runtime import notebook

__version__ = "0.2.0"

# Names load on first use, so that `import gwkit` and `gwkit --help` need no numerical library.
_HOMES = {
    "Alignment": "alignment.result",
    "Atlas": "atlases.result",
    "Evaluation": "matching.evaluation",
    "Barycenter": "results",
    "GwkitError": "errors",
    "GwkitWarning": "errors",
    "InputError": "errors",
    "Match": "results",
    "Shape": "shape",
    "Solution": "results",
    "Space": "space",
    "align": "alignment.api",
    "atlas": "atlases.api",
    "barycenter": "barycenters.api",
    "evaluate": "matching.evaluation",
    "interpolate": "barycenters.api",
    "label_unlabeled": "collection.pu",
    "load": "io.shapes",
    "load_atlas": "atlases.storage",
    "load_match": "io.matches",
    "match": "matching.api",
    "metric_space": "metrics.api",
    "pairwise": "collection.api",
    "precompile": "precompilation",
    "register": "registry",
    "retrieve": "collection.api",
    "save": "io.shapes",
    "save_atlas": "atlases.storage",
    "save_match": "viewer.export",
    "solve": "solvers.api",
    "transfer": "transfers.api",
    "view": "viewer.api",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from gwkit.alignment.api import align as align
    from gwkit.alignment.result import Alignment as Alignment
    from gwkit.atlases.api import atlas as atlas
    from gwkit.atlases.result import Atlas as Atlas
    from gwkit.atlases.storage import load_atlas as load_atlas
    from gwkit.atlases.storage import save_atlas as save_atlas
    from gwkit.barycenters.api import barycenter as barycenter
    from gwkit.barycenters.api import interpolate as interpolate
    from gwkit.collection.api import pairwise as pairwise
    from gwkit.collection.api import retrieve as retrieve
    from gwkit.collection.pu import label_unlabeled as label_unlabeled
    from gwkit.errors import GwkitError as GwkitError
    from gwkit.errors import GwkitWarning as GwkitWarning
    from gwkit.errors import InputError as InputError
    from gwkit.io.matches import load_match as load_match
    from gwkit.io.shapes import load as load
    from gwkit.io.shapes import save as save
    from gwkit.matching.api import match as match
    from gwkit.matching.evaluation import Evaluation as Evaluation
    from gwkit.matching.evaluation import evaluate as evaluate
    from gwkit.metrics.api import metric_space as metric_space
    from gwkit.precompilation import precompile as precompile
    from gwkit.registry import register as register
    from gwkit.results import Barycenter as Barycenter
    from gwkit.results import Match as Match
    from gwkit.results import Solution as Solution
    from gwkit.shape import Shape as Shape
    from gwkit.solvers.api import solve as solve
    from gwkit.space import Space as Space
    from gwkit.transfers.api import transfer as transfer
    from gwkit.viewer.api import view as view
    from gwkit.viewer.export import save_match as save_match


def _draw_match(match: "Match") -> bytes:
    return import_module("gwkit.viewer.picture").png(match)


notebook.draw_match = _draw_match


def __getattr__(name: str) -> Any:
    if name == "autograd":
        return import_module("gwkit.autograd")
    if name not in _HOMES:
        raise AttributeError(f"module 'gwkit' has no attribute {name!r}")
    return getattr(import_module(f"gwkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

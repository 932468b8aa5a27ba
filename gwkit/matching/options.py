"""The choices that `match` makes unless the caller does."""

from dataclasses import dataclass

from gwkit.errors import OptionError
from gwkit.matching.config import Config
from gwkit.numerics.arrays import as_count, as_number

METRICS = "auto", "geodesic", "euclidean", "precomputed"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `gwkit.match`, once checked. None leaves a choice to the data."""

    metric: str = "auto"
    samples: int | None = None
    lam: float | None = None
    mass: float | None = None
    scale: float | None = None
    rigid: bool | None = None
    allow_mirror: bool = False
    refine: bool = True
    color_weight: float = 0.0
    feature_weight: float = 1.0
    power: float = 1.0
    seed: int = 0
    # No argument of `match` sets these.
    expects_change: bool = False
    config: Config = Config()

    def __post_init__(self) -> None:
        if self.metric not in METRICS:
            raise OptionError(f"metric is {self.metric!r}; choose from {', '.join(METRICS)}")
        if self.rigid not in (None, True, False):
            raise OptionError(f"rigid is {self.rigid!r}; give True, False, or None to choose from the data")
        object.__setattr__(self, "rigid", None if self.rigid is None else bool(self.rigid))
        checks = {
            "samples": lambda value: as_count(value, "samples", at_least=4),
            "lam": lambda value: as_number(value, "lam", at_least=1e-9, at_most=1e6),
            "mass": lambda value: as_number(value, "mass", above=0, at_most=1),
            "scale": lambda value: as_number(value, "scale", at_least=1e-15, at_most=1e15),
            "color_weight": lambda value: as_number(value, "color_weight", at_least=0, at_most=1e6),
            "feature_weight": lambda value: as_number(value, "feature_weight", at_least=0, at_most=1e6),
            "power": lambda value: as_number(value, "power", above=0, at_most=20),
            "seed": lambda value: as_count(value, "seed", at_least=0),
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))

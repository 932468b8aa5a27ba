"""A discrepancy says what is minimised. It does no arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from gwkit.interfaces.plugin import Plugin
from gwkit.problems.problem import Objective
from gwkit.space import Space


@dataclass(frozen=True)
class Hints:
    """What `match` has learnt about two shapes, in the units of the spaces it built from them.

    Attributes:
        tolerated_loss: the mean loss against the other pairs above which a pair is better left unmatched.
        shared_mass: the mass that the two spaces appear to have in common.
        blur: an entropy weight that spreads a point's mass over about its nearest neighbours.
    """

    tolerated_loss: float
    shared_mass: float
    blur: float


class Discrepancy(Plugin, ABC):
    balanced: ClassVar[bool] = False
    """Whether the two spaces must have the same mass. `match` then gives them the same."""

    @abstractmethod
    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        """The feasible set and penalties. `settings` holds a checked value for each declared parameter."""

    def suggest(self, hints: Hints) -> dict[str, Any]:
        """Parameter values for `match` to use where the user gave none."""
        return {}

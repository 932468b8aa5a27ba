"""What the command line tells every experiment."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    data: Path
    pictures: Path
    quick: bool
    budget: float

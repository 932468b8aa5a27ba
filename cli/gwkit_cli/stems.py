"""Names for the files that are written for each of several inputs."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path


def unique_stems(paths: Iterable[Path | str]) -> list[str]:
    """Inputs of one name, in any case, are told apart by their place in the list."""
    stems = [Path(path).stem for path in paths]
    uses = Counter(stem.casefold() for stem in stems)
    return [stem + f".{at}" * (uses[stem.casefold()] > 1) for at, stem in enumerate(stems, 1)]

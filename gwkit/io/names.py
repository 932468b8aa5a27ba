"""Names that tell several files apart, and say no more of their folders than that needs."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from gwkit.io.formats.common.faults import PathLike


def distinct_names(paths: Iterable[PathLike]) -> list[str]:
    """Each file's name. Files of one name get the nearest folders in which they differ, as in `subject07/femur.ply`."""
    parts = [Path(os.path.abspath(path)).parts[1:] or ("",) for path in paths]  # noqa: PTH100 (links keep their names)
    names, namesakes = [each[-1] for each in parts], defaultdict(list)
    for at, name in enumerate(names):
        namesakes[name.casefold()].append(at)
    for group in namesakes.values():
        for depth in range(2, 1 + max(len(parts[at]) for at in group)):
            folders = [parts[at][-depth] if depth <= len(parts[at]) else "" for at in group]
            is_settled = len({names[at] for at in group}) == len({parts[at] for at in group})
            if not is_settled and len(set(folders)) > 1:
                for at, folder in zip(group, folders, strict=True):
                    names[at] = str(PurePosixPath(folder, names[at]))
    return names


def distinct_stems(names: Iterable[str]) -> list[str]:
    """For the files that are written for each of the `distinct_names`. Any that are still alike get their place."""
    stems = [PurePosixPath(name.replace("/", "_")).stem for name in names]
    uses = Counter(stem.casefold() for stem in stems)
    return [stem + f".{at}" * (uses[stem.casefold()] > 1) for at, stem in enumerate(stems, 1)]

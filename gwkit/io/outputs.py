"""Every file that a command will write, checked before the work starts."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from gwkit.errors import OptionError
from gwkit.io.atomic import check_writable, leftovers, make_folder
from gwkit.io.companions import companions, existing_side_files, foreign_library
from gwkit.io.formats.common.faults import PathLike, file_error
from gwkit.io.marks import Marking, job_code
from gwkit.io.own_files import is_own

Identity = tuple[int, int]


@dataclass(frozen=True)
class Outputs:
    """None may be an input, belong to one or link to one.

    Attributes:
        inputs: all that the command reads. None stands for an option that was not given.
        named: the files that the user named, which replace what is there.
        chosen: those that the command names, beside those or in a folder. They replace only gwkit's own.
        folders: to be made if they are missing, in this order.
        collection: the inputs whose folder may be read as a whole again, so that results there must not pass for more.
        job: tells this command's results from those of another in the same folder.
    """

    inputs: Sequence[PathLike | None]
    named: Sequence[Path | None] = ()
    chosen: Sequence[Path] = ()
    folders: Sequence[Path] = ()
    collection: Sequence[Path] = ()
    job: str = ""

    def checked(self) -> "Outputs":
        missing = {os.path.realpath(folder) for folder in self.folders if not os.path.isdir(folder)}  # noqa: PTH112
        for folder in self.folders:
            if os.path.realpath(folder) in missing and os.path.lexists(folder):
                raise file_error(folder, "this is a file, and cannot be made a folder; choose another name")
            if os.path.realpath(folder) in missing and os.path.realpath(folder.parent) not in missing:
                check_writable(folder)
        taken, listing = set[str](), cache(_names_in)
        for path in self._files:
            if os.path.realpath(path) in taken:
                raise OptionError(f"{path} is named for two outputs; give each a name of its own")
            taken.add(os.path.realpath(path))
            for each in path, *existing_side_files(path, listing(path.parent)):
                self._refuse_input(each, path)
            if os.path.realpath(path.parent) not in missing:
                check_writable(path)
        foreign = [path for path in self.chosen if os.path.lexists(path) and not is_own(path)]
        for path in (*foreign, *filter(None, map(foreign_library, self._files))):
            cause = "gwkit did not write this file, or it has been changed since, and it would be overwritten"
            raise file_error(path, f"{cause}; move it, or choose another output")
        return self

    @property
    def marking(self) -> Marking:
        named = frozenset(map(os.path.realpath, filter(None, self.named)))
        return Marking(job_code(self.job), named, frozenset(os.path.realpath(each.parent) for each in self.collection))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes the folders, clears what a killed run has left, and marks the files that the block writes."""
        for folder in self.folders:
            make_folder(folder)
        for path in leftovers(self._files):
            _remove(path)
        with self.marking.active():
            yield

    def remove_stale(self, paths: Iterable[Path]) -> None:
        """Those that are an earlier run's results, with their materials."""
        for path in paths:
            if os.path.isfile(path) and not self._owner(path) and is_own(path):  # noqa: PTH113
                beside = existing_side_files(path, [each.name for each in companions(path)])
                for each in (*(file for file in beside if not self._owner(file)), path):
                    _remove(each)

    @cached_property
    def _files(self) -> list[Path]:
        return [*filter(None, self.named), *self.chosen]

    @cached_property
    def _owners(self) -> dict[Identity | None, tuple[Path, bool]]:
        """For each file that is read, the input that it is or belongs to, and whether it is that input."""
        inputs = [Path(each) for each in self.inputs if each is not None]
        owners = {_identity(each): (path, False) for path in inputs for each in companions(path)}
        return owners | {_identity(path): (path, True) for path in inputs}

    def _owner(self, path: Path) -> tuple[Path, bool] | None:
        identity = _identity(path)
        return identity and self._owners.get(identity)

    def _refuse_input(self, path: Path, output: Path) -> None:
        if owner := self._owner(path):
            what = "this is also an input, which" if owner[1] else f"this belongs to the input {owner[0]}, and"
            raise file_error(
                path, f"{what} would be overwritten{f' along with {output}' * (path != output)}; choose another name"
            )


def _identity(path: Path) -> Identity | None:
    """The same through any link, and in any spelling."""
    try:
        return (status := path.stat()).st_dev, status.st_ino
    except (OSError, ValueError):
        return None


def _names_in(folder: Path) -> list[str]:
    try:
        return [name for path in folder.iterdir() if ".texture" in (name := path.name) or name.endswith(".mtl")]
    except (OSError, ValueError):
        return []


def _remove(path: Path) -> None:
    try:
        with suppress(FileNotFoundError):
            path.unlink()
    except OSError as error:
        raise file_error(path, f"this earlier result cannot be removed ({error.strerror}); remove it") from error

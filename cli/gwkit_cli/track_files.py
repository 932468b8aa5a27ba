"""The files of `gwkit track`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gwkit import Track
from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import file_error, warn_about
from gwkit.io.formats.gltf.animation import write_animation
from gwkit.io.losses import described_losses
from gwkit.io.marks import mark_for, read_mark
from gwkit.io.names import distinct_names, distinct_stems
from gwkit.io.outputs import Outputs
from gwkit.io.shapes import write
from gwkit.runtime.progress import report
from gwkit.viewer import film
from gwkit.viewer.frame_export import is_folder

_TABLE = "confidence.csv"


@dataclass(frozen=True)
class TrackFiles:
    """A folder gets a mesh under each frame's own name, and a table of their confidences."""

    folders: list[Path]
    names: list[str]
    animations: list[Path]
    outputs: Outputs

    @classmethod
    def checked(cls, frames: list[Path], template: Path | None, outputs: Sequence[str], extension: str) -> "TrackFiles":
        folders = [Path(output) for output in dict.fromkeys(outputs) if is_folder(output)]
        animations = [Path(output) for output in dict.fromkeys(outputs) if not is_folder(output)]
        for path in animations:
            if path.suffix.lower() not in (".glb", ".gif"):
                raise file_error(path, "cannot hold a sequence; give a .glb, a .gif, or a folder such as tracked/")
        names = [f"{stem}.{extension}" for stem in distinct_stems(distinct_names(frames))]
        chosen = [folder / name for folder in folders for name in (*names, _TABLE)]
        planned = Outputs([*frames, template], animations, chosen, folders, frames, "track")
        return cls(folders, names, animations, planned.checked())

    def write(self, track: Track, fps: float, up: str | None) -> None:
        with self.outputs.writing():
            for folder in self.folders:
                self._write_folder(track, folder)
            for path in sorted(self.animations, key=lambda path: path.suffix.lower() == ".gif"):
                with replacing(path) as file:
                    if path.suffix.lower() == ".gif":
                        file.write(film.tracked_gif(track.template, track.points, fps, up))
                        continue
                    write_animation(track.template, track.points, fps, track.cyclic, file, mark_for(path))
                if track.template.fields or (track.template.original and track.template.original.holds):
                    warn_about(path, "an animation holds neither the template's fields nor its rig; add a folder")

    def _write_folder(self, track: Track, folder: Path) -> None:
        earlier = (path for path in folder.iterdir() if path.is_file() and path.name not in self.names)
        job = self.outputs.marking.job
        self.outputs.remove_stale([path for path in earlier if (mark := read_mark(path)) and mark.job == job])
        for number, name in enumerate(self.names):
            report("Writing", number, len(track))
            write(frame := track.frame(number), folder / name)
        if loss := described_losses([frame], folder / name):
            warn_about(folder, loss)
        with replacing(folder / _TABLE) as file:
            file.writelines([b"frame,confidence\n", *(b"%d,%.4f\n" % row for row in enumerate(track.confidence))])

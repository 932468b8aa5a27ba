"""The files that `gwkit solve` writes, and what it says of each."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gwkit import Solution
    from gwkit.io.outputs import Outputs
    from gwkit.metrics.pair import FilePair

_OF_ONE = {
    ".npz": "the plan, for scipy.sparse.load_npz",
    ".csv": "the plan's entries: source, target, mass",
    ".png": "a picture of the plan",
}
_OF_SEVERAL = {".csv": "the table", ".png": "the matched mass against lambda", ".npz": _OF_ONE[".npz"]}
_MATRICES = "cost_x, cost_y, their weights p and q, and vertices_x and vertices_y"
_COLUMNS = "value", "mass", "distortion"


@dataclass(frozen=True)
class PlanFiles:
    """With several `lams`, a `.npz` output stands for one file for each."""

    outputs: list[Path]
    matrices: Path | None
    lams: list[float]
    up: str | None

    def contents(self) -> dict[Path, str]:
        from gwkit.io.shapes import by_extension

        kinds = _OF_SEVERAL if len(self.lams) > 1 else _OF_ONE
        said = {each: by_extension(kinds, path, "write") for path in self.outputs for each in self._named(path)}
        return said | (
            {self.matrices: by_extension({".npz": _MATRICES}, self.matrices, "write")} if self.matrices else {}
        )

    def checked(self, inputs: list[Path | None]) -> "Outputs":
        from gwkit.io.outputs import Outputs
        from gwkit.viewer import upright

        upright.check_up(self.up)
        written = [each for path in dict.fromkeys(self.outputs) for each in self._named(path)]
        named = [path for path in self.contents() if path in self.outputs and path in written]
        return Outputs(inputs, [*named, self.matrices], [path for path in written if path not in named]).checked()

    def write_matrices(self, pair: "FilePair") -> None:
        from gwkit.io.plans import save_arrays

        if self.matrices:
            x, y = (side.space for side in pair.sides)
            arrays = dict(cost_x=x.cost, cost_y=y.cost, p=x.weights, q=y.weights)
            save_arrays(arrays | dict(vertices_x=x.vertices, vertices_y=y.vertices), self.matrices)

    def write(self, pair: "FilePair", solutions: "list[Solution]", title: str) -> None:
        """Data before pictures."""
        from gwkit.io import plans
        from gwkit.io.atomic import replacing
        from gwkit.viewer.plan_picture import plan_png, sweep_png

        figures, first = [{name: getattr(each, name) for name in _COLUMNS} for each in solutions], solutions[0]
        for path in sorted(self.outputs, key=lambda path: path.suffix.lower() == ".png"):
            if path.suffix.lower() == ".npz":
                for name, solution, own in zip(self._named(path), solutions, figures, strict=True):
                    plans.save_plan_npz(pair.in_files(solution.plan), own, name)
            elif path.suffix.lower() == ".png":
                picture = (
                    sweep_png(pair, self.lams, solutions) if solutions[1:] else plan_png(pair, first, title, self.up)
                )
                with replacing(path) as file:
                    file.write(picture)
            elif solutions[1:]:
                rows = ((lam, *map(float, own.values())) for lam, own in zip(self.lams, figures, strict=True))
                plans.save_table(("lam", *_COLUMNS), rows, path)
            else:
                plans.save_plan_csv(pair.in_files(first.plan), path)

    def _named(self, path: Path) -> list[Path]:
        if len(self.lams) < 2 or path.suffix.lower() != ".npz":
            return [path]
        return [path.with_stem(f"{path.stem}.lam-{lam!r}") for lam in self.lams]

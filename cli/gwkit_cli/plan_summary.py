"""What `gwkit solve` says of its solutions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gwkit_cli import console

if TYPE_CHECKING:
    from gwkit import Solution
    from gwkit.metrics.pair import FilePair, FileSpace

_FIGURES = "value", "mass", "distortion", "converged", "iterations", "estimated", "standard_error"


@dataclass(frozen=True)
class PlanSummary:
    """There is a solution, with its `prices`, for each value of lambda."""

    pair: "FilePair"
    method: str
    solutions: "list[Solution]"
    prices: list[dict[str, float]]

    @property
    def facts(self) -> dict[str, Any]:
        runs = zip(self.solutions, self.prices, strict=True)
        found = [{name: getattr(solution, name) for name in _FIGURES} | prices for solution, prices in runs]
        sides = {"source": _described(self.pair.source), "target": _described(self.pair.target)}
        return (found[0] if len(found) == 1 else {"sweep": found}) | {"method": self.method} | sides

    @property
    def title(self) -> str:
        return f"{self._settings}: value {_value(self.solutions[0])}, mass {self.solutions[0].mass:.4g}"

    @property
    def _settings(self) -> str:
        shared = (f"{name} {price:.4g}" for name, price in self.prices[0].items() if price == self.prices[-1][name])
        return ", ".join([self.method, *shared])

    def show(self, last_rows: list[tuple[str, str]]) -> None:
        names = "value", "mass", "distortion"
        cells = [(_value(each), f"{each.mass:.6g}", f"{each.distortion:.6g}") for each in self.solutions]
        if len(cells) > 1:
            lams = (f"{each['lam']:g}" for each in self.prices)
            console.write_table([("lam", *names), *((lam, *row) for lam, row in zip(lams, cells, strict=True))])
            console.write("")
        rows = [*(zip(names, cells[0], strict=True) if len(cells) == 1 else ()), ("method", self._settings)]
        if not all(each.converged for each in self.solutions):
            rows.append(("stopped", "at the limit of iterations, before it converged"))
        for role, side in zip(("source", "target"), self.pair.sides, strict=True):
            counts = f"{len(side.space):,} of {len(side.geometry):,} points"
            rows.append((role, f"{counts}, {side.measured.metric}, mass {side.space.mass:.6g}"))
        units = " and ".join(dict.fromkeys(f"{side.unit:.6g}" for side in self.pair.sides))
        meaning = "lengths are as in the files" if units == "1" else "the files' lengths are divided by this"
        console.write_table([*rows, ("unit", f"{units}: {meaning}"), *last_rows])


def _described(side: "FileSpace") -> dict[str, Any]:
    counts = {"points": len(side.space), "vertices": len(side.geometry)}
    return counts | {"metric": side.measured.metric, "unit": side.unit, "mass": side.space.mass}


def _value(solution: "Solution") -> str:
    return f"{solution.value:.6g}" + (f" (estimated, ± {solution.standard_error:.1g})" if solution.estimated else "")

"""Reproduce the experiments of Bai et al. docs/paper.md describes them."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.pages import DOCS, write_section
from benchmarks.paper import baselines, datasets, grid, outliers, pu, retrieval, scaling, speed
from benchmarks.paper.run import Run

PARTS: dict[str, Callable[[Run], str]] = {
    "outliers": outliers.report,
    "grid": grid.report,
    "retrieval": retrieval.report,
    "baselines": baselines.report,
    "speed": speed.report,
    "timing": scaling.report,
    "pu": pu.report,
}
_NEED_DATA = {"retrieval", "baselines", "speed"}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(), metavar="FOLDER", help="holds the two retrieval sets")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--budget", type=float, default=120, help="seconds for one solve of the timing curve (120)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="small sizes; the pictures go to a temporary folder")
    mode.add_argument("--write", action="store_true", help="put the tables into docs/paper.md")
    args = parser.parse_args()
    if not args.budget > 0:
        parser.error("--budget must be above 0")
    missing = [name for name in datasets.FILES if not (args.data / name).is_file()]
    if missing and _NEED_DATA & set(args.only):
        parser.error(f"give --data a folder with {' and '.join(missing)}; docs/paper.md says where to get them")
    return args


def main() -> None:
    args = arguments()
    pictures = Path(tempfile.mkdtemp(prefix="gwkit-paper-")) if args.quick else DOCS / "paper"
    for part in args.only:
        text = PARTS[part](Run(args.data, pictures, args.quick, args.budget))
        print(f"## {part}\n\n{text}\n", flush=True)
        if args.write:
            write_section(DOCS / "paper.md", part, text)
    print(f"Pictures are in {pictures}.")


if __name__ == "__main__":
    main()

"""Measure gwkit beside POT, pyFM, Open3D and unbalancedgw. docs/benchmarks.md describes the parts."""

import argparse
import warnings

from benchmarks import align, atlas, changes, interpolation, large, matching, metrics, solver
from benchmarks.pages import DOCS, write_section

PARTS = {
    "peers": matching.beside_peers,
    "growth": matching.growth,
    "align": align.growth,
    "compare": changes.beside_open3d,
    "track": changes.sequences,
    "atlas": atlas.growth,
    "completion": atlas.completion,
    "solver": solver.beside_pot,
    "large": large.growth,
    "shapes": metrics.whole_shapes,
    "dense": metrics.dense,
    "ugw": solver.beside_unbalancedgw,
    "interpolation": interpolation.beside_pot,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/benchmarks.md")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.only:
        text = PARTS[part]()
        print(f"## {part}\n\n{text}\n", flush=True)
        if args.write:
            write_section(DOCS / "benchmarks.md", part, text)


if __name__ == "__main__":
    main()

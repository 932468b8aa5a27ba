"""Fit the model of `match` on a folder of pairs and on generated ones, and report each suite as left out of the fit."""

import argparse
import json
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from itertools import product
from pathlib import Path
from zlib import crc32

import numpy as np
from joblib import Parallel, delayed

import gwkit
from benchmarks.calibrate import fitting, generated
from benchmarks.calibrate.recording import Recording, recorded
from benchmarks.pairs import cases
from gwkit import threads

Maker = Callable[[np.random.Generator], cases.Case]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.calibrate", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds pairs.csv")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of the placements and the generated pairs")
    parser.add_argument(
        "--keep", type=Path, help="a folder for the searches, so that a further fit need not repeat them"
    )
    parser.add_argument("--write", action="store_true", help="replace gwkit's coefficients")
    return parser.parse_args()


def all_pairs(folder: Path) -> Iterator[tuple[str, str, Maker]]:
    """The suite and the name of each, and how to make it."""
    for row in cases.listed(folder):
        yield row["suite"], f"{row['source']} to {row['target']}", partial(_loaded, folder, row)
    for family, count in generated.FAMILIES.items():
        for number in range(count):
            yield f"generated {family.__name__}", f"{family.__name__} {number}", partial(family, number)


def _loaded(folder: Path, row: dict[str, str], _: np.random.Generator) -> cases.Case:
    return cases.loaded(folder, row)


def searched(suite: str, name: str, make: Maker, seed: int, is_random: bool, keep: Path | None) -> Recording:
    key = crc32(name.encode())
    file = keep and keep / f"{seed}-{key}{'-random' * is_random}.pickle"
    if file and file.exists():
        return pickle.loads(file.read_bytes())
    with warnings.catch_warnings(), threads.limited(1):
        warnings.simplefilter("ignore")
        rng = np.random.default_rng([seed, key])
        case = make(rng)
        placement = "random" if is_random else case.placement or cases.PLACEMENTS[1 + (key + seed) % 3]
        found = recorded(suite, cases.disguised(case, rng, placement), rng)._replace(is_random=is_random)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(found))
    print(name, file=sys.stderr, flush=True)
    return found


def main() -> None:
    args = arguments()
    runs = product(args.seeds, (True, False), all_pairs(args.folder))
    jobs = [delayed(searched)(*pair, seed, is_random, args.keep) for seed, is_random, pair in runs]
    recordings = Parallel(threads.count())(jobs)
    text = json.dumps(fitting.fitted(recordings), indent=2) + "\n"
    print(f"{text}\n{fitting.left_out(recordings)}")
    if args.write:
        Path(str(files("gwkit.matching") / "model.json")).write_text(text, "utf-8")


if __name__ == "__main__":
    try:
        main()
    except (gwkit.GwkitError, OSError) as error:
        raise SystemExit(f"error: {error}") from None

"""Score gwkit, or a peer, on a folder of pairs with their truth. docs/benchmarks.md describes the folder."""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path
from zlib import crc32

import numpy as np
import trimesh

import gwkit
from benchmarks.pairs import cases, scores
from benchmarks.pairs.ablation import without
from benchmarks.peers import PEERS
from benchmarks.timing import timed


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.pairs", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds pairs.csv")
    parser.add_argument("--suites", nargs="+", help="only these")
    parser.add_argument("--seed", type=int, default=0, help="of the random placements")
    parser.add_argument("--placement", choices=cases.PLACEMENTS, default="random")
    parser.add_argument("--change", choices=cases.CHANGES, help="break one assumption in every pair")
    parser.add_argument("--peer", choices=PEERS, help="score this library instead")
    parser.add_argument("--method", default="pgw")
    parser.add_argument("--no-refine", action="store_true")
    parser.add_argument("--without", choices=("descent", "loss"), help="take this part of the discrepancy out")
    return parser.parse_args()


def by_gwkit(case: cases.Case, args: argparse.Namespace) -> scores.Found:
    with without(args.without):
        match = gwkit.match(case.source, case.target, args.method, refine=not args.no_refine)
    return scores.Found(match.target_index, match.confidence, bool(match.doubts))


def by_peer(case: cases.Case, args: argparse.Namespace) -> scores.Found:
    shapes = (trimesh.Trimesh(each.points, each.faces, process=False) for each in (case.source, case.target))
    try:
        return scores.Found(np.asarray(PEERS[args.peer](*shapes)))
    except (ArithmeticError, RuntimeError, ValueError) as error:
        print(f"{args.peer} failed: {error}", file=sys.stderr)
        return scores.Found(np.full(len(case.source), -1), warned=True)


def main() -> None:
    args, suites = arguments(), dict[str, list[scores.Score]]()
    warnings.simplefilter("ignore")
    for row in cases.listed(args.folder):
        if args.suites and row["suite"] not in args.suites:
            continue
        name = f"{row['source']} to {row['target']}"
        case, rng = cases.loaded(args.folder, row), np.random.default_rng([args.seed, crc32(name.encode())])
        case = cases.disguised(cases.CHANGES[args.change](case, rng) if args.change else case, rng, args.placement)
        score = scores.scored(case, *timed(partial(by_peer if args.peer else by_gwkit, case, args)), rng)
        suites.setdefault(row["suite"], []).append(score)
        print(f"{name}: error {score.error:.2f}" + ", warned" * score.warned, file=sys.stderr, flush=True)
    if not suites:
        raise SystemExit(f"{args.folder / 'pairs.csv'} lists no pair of these suites")
    print(scores.summary(suites))
    if not args.peer:
        print(f"\n{scores.calibration([each for found in suites.values() for each in found])}")


if __name__ == "__main__":
    try:
        main()
    except (gwkit.GwkitError, OSError) as error:
        raise SystemExit(f"error: {error}") from None

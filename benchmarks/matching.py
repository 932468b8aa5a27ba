"""`gwkit match` as a whole process on generated shapes: beside its peers, and as the shapes grow."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import trimesh

import gwkit
from assets import damage
from assets.creature import creature
from assets.specimen import Specimen, move_rigidly, shuffle, true_partners
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, whole_process

_NAMES = {"gwkit": "gwkit", "pot": "POT", "pyfm": "pyFM", "open3d": "Open3D"}


def _cases() -> Iterator[tuple[str, Specimen, Specimen, tuple[str, ...]]]:
    standing, leaping = creature("standing", 5000), creature("leaping", 5000, seed=1)
    yield "two poses", standing, leaping, ("pot", "pyfm")
    yield "a posed part", damage.cut(standing), leaping, ("pot", "pyfm")
    yield "a pose with holes", damage.punch_holes(standing), leaping, ("pot", "pyfm")
    views = (
        damage.partial_scan(leaping, direction=way, points=30_000, seed=1) for way in ((1, 0.2, 0.6), (-0.2, 0.6, 1))
    )
    yield "two scans", next(views), next(views), ("open3d",)
    noisy = (
        damage.add_outliers(damage.sample_surface(leaping, points=5000, seed=n), share=0.5, seed=n) for n in (1, 2)
    )
    yield "50 % outliers", next(noisy), next(noisy), ("open3d",)


def _run(tool: str, source: Specimen, target: Specimen, *, repeats: int = 1) -> list[str]:
    """The mean error, the share of true pairs that got a partner, the seconds and the megabytes."""
    source, target = move_rigidly(shuffle(source), seed=1), move_rigidly(shuffle(target, seed=1), seed=2)
    with TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("a.ply", "b.ply", "out.npz")]
        gwkit.save(source.shape, files[0])
        gwkit.save(target.shape, files[1])
        if tool == "gwkit":
            seconds, peak = whole_process(gwkit_command(), "match", files[0], files[1], "-o", files[2], repeats=repeats)
        else:
            seconds, peak = whole_process(sys.executable, "-m", "benchmarks.peers", tool, *files, repeats=repeats)
        with np.load(files[2]) as result:
            found = result["target_index"]
    shared = true_partners(source, target) >= 0
    misses = np.linalg.norm(source.rest - target.rest[found], axis=1)[shared & (found >= 0)]
    error = 100 * np.nanmean(misses) / np.linalg.norm(np.nanmax(target.rest, 0) - np.nanmin(target.rest, 0))
    return [f"{error:.2f}", f"{np.mean(found[shared] >= 0):.0%}", f"{seconds:.1f}", f"{peak:.0f}"]


def beside_peers() -> str:
    rows = []
    for name, source, target, peers in _cases():
        _run("gwkit", source, target)  # compiles what this case needs
        rows += [
            [name, _NAMES[tool], *_run(tool, source, target, repeats=1 if tool == "pot" else 3)]
            for tool in ("gwkit", *peers)
        ]
    return table(["Case", "Tool", "Error", "Kept", "Seconds", "MB"], rows)


def _room_scans(count: int) -> list[Specimen]:
    """Two noisy scans of a room with boxes in it. Each covers 70 % of its length."""
    rng = np.random.default_rng(0)
    boxes = [trimesh.creation.box(bounds=np.array([[0, 0, 0], [6, 2.5, 4]]))]
    for corner, size in zip(rng.uniform(0, [5, 0, 3], (12, 3)), rng.uniform(0.3, 1, (12, 3)), strict=True):
        boxes.append(trimesh.creation.box(bounds=[corner, corner + size]))
    scans = []
    for side in 1, -1:
        points = trimesh.sample.sample_surface(trimesh.util.concatenate(boxes), 2 * count, seed=side + 1)[0]
        points = points[side * (points[:, 0] - 3) < 1.2][:count]
        scans.append(Specimen(gwkit.Shape(points + rng.normal(0, 0.002, points.shape)), points))
    return scans


def growth() -> str:
    rows = []
    for count in 5000, 28_000, 134_000:
        poses = creature("standing", count), creature("leaping", count, seed=1)
        rows.append(["two poses", f"{count:,}", *_run("gwkit", *poses)])
    for count in 100_000, 1_000_000:
        first, second = (damage.sample_surface(poses[1], points=count, seed=seed) for seed in (1, 2))
        rows.append(["two clouds", f"{count:,}", *_run("gwkit", first, second)])
    for count in 100_000, 1_000_000:
        rows.append(["two scans of a room", f"{count:,}", *_run("gwkit", *_room_scans(count))])
    return table(["Case", "Points", "Error", "Kept", "Seconds", "MB"], rows)

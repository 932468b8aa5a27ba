"""`gwkit compare` beside Open3D's distance query, and `gwkit track` on generated sequences."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import gwkit
from assets import damage
from assets.creature import creature
from assets.sequences import Motion
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, timed, whole_process

_OPEN3D = """
import sys, numpy as np, open3d as o
scene = o.t.geometry.RaycastingScene()
scene.add_triangles(o.t.io.read_triangle_mesh(sys.argv[2]))
scan = o.t.io.read_point_cloud(sys.argv[1])
scan.point.deviation = scene.compute_signed_distance(scan.point.positions.to(o.core.float32)).reshape((-1, 1))
o.t.io.write_point_cloud(sys.argv[3], scan)
"""
_NOISE = 0.0005  # on a dog 1.7 long


def beside_open3d() -> str:
    model = creature("leaping", 50_000).shape
    mesh = trimesh.Trimesh(model.points, model.faces, process=False)
    points, faces = trimesh.sample.sample_surface(mesh, 1_000_000, seed=0)
    true, rows = np.random.default_rng(0).normal(0, _NOISE, len(points)), []
    points += true[:, None] * mesh.face_normals[faces]
    with TemporaryDirectory() as name:
        placed, turned, reference, out = (Path(name) / f"{stem}.ply" for stem in ("placed", "turned", "model", "out"))
        gwkit.save(gwkit.Shape(points), placed)
        gwkit.save(gwkit.Shape(Rotation.from_rotvec([1, 2, 3]).apply(points) + 5), turned)
        mesh.export(reference)
        for title, command in {
            "gwkit, from a random frame": (gwkit_command(), "compare", turned, reference, "-o", out),
            "gwkit, `--no-align`": (gwkit_command(), "compare", placed, reference, "--no-align", "-o", out),
            "Open3D, with no alignment": (sys.executable, "-c", _OPEN3D, placed, reference, out),
        }.items():
            seconds, peak = whole_process(*command, repeats=3)
            miss = np.sqrt(np.mean((gwkit.load(out).fields["deviation"] - true) ** 2)) / _NOISE
            rows.append([title, f"{miss:.1%}", f"{seconds:.1f}", f"{peak:.0f}"])
    return table(["Tool", "Error over the noise", "Seconds", "MB"], rows)


def sequences() -> str:
    dance = ["standing", "huddled", "striding", "waving", "huddled", "standing"]
    rows = [
        _tracked("a dog", Motion(["standing", "walking", "leaping", "bowing"], 4), fused=False),
        _tracked("a fast dancer whose limbs merge", Motion(dance, 3, "biped"), fused=True),
    ]
    return table(["Sequence", "Frames", "Error", "Worst frame", "Seconds each"], rows)


def _tracked(title: str, motion: Motion, fused: bool) -> list[object]:
    template, *others = motion.frames(2500)
    frames = [template.shape, *((damage.fuse(each, step=0.027) if fused else each).shape for each in others)]
    found, seconds = timed(lambda: gwkit.track(frames), repeats=3)
    size = trimesh.Trimesh(template.shape.points, template.shape.faces).area ** 0.5
    errors = 100 * np.linalg.norm(found.points - motion.truth(template.rest), axis=2).mean(1)[1:] / size
    return [title, len(frames), f"{errors.mean():.2f}", f"{errors.max():.2f}", f"{seconds / len(others):.2f}"]

"""Rigid pairs that are hard: scenes, small parts, odd meshes, near symmetry. Each gives its true transform."""

from functools import cache

import numpy as np
import pytest
import trimesh
from scipy.spatial import Delaunay
from skimage.measure import marching_cubes
from trimesh.creation import box, cylinder, icosphere

import gwkit
from assets import hall
from assets.damage import partial_scan, sample_surface
from assets.dog import DOG
from gwkit import DoubtKind
from gwkit.geometry.transforms import apply
from tests.matching.measures import ROTATION, biped, dog, kinds_of, match, moved_copy


def moved(points):
    return points @ ROTATION + [3, -1, 2]


def aligned(source, target, *, within=0.005, **options):
    """Matches after moving the target, and checks the transform to a share of the source's diagonal."""
    source, target = (
        each if isinstance(each, gwkit.Shape) else gwkit.Shape(*as_pair(each)) for each in (source, target)
    )
    normals = None if target.normals is None else target.normals @ ROTATION
    result = match(source, gwkit.Shape(moved(target.points), target.faces, normals=normals), **options)
    assert result.transform is not None
    misses = np.linalg.norm(apply(result.transform, source.points) - moved(source.points), axis=1)
    assert misses.mean() < within * np.linalg.norm(np.ptp(source.points, axis=0))
    return result


def as_pair(shape):
    return (shape.vertices, shape.faces) if isinstance(shape, trimesh.Trimesh) else (shape, None)


def as_mesh(specimen):
    return trimesh.Trimesh(specimen.shape.points, specimen.shape.faces, process=False)


def scan(mesh, count, seed, noise=0.0):
    points = np.array(trimesh.sample.sample_surface(mesh, count, seed=seed)[0])
    return points + np.random.default_rng(seed + 100).normal(0, noise, points.shape)


def furnished(extent, count, sizes, seed):
    """A floor with boxes and columns on it."""
    rng, things = np.random.default_rng(seed), []
    for number in range(count):
        width, depth, height = rng.uniform(*sizes, 3)
        thing = box([width, depth, height]) if number % 3 else cylinder(width / 3, height, sections=16)
        thing.apply_transform(trimesh.transformations.rotation_matrix(rng.uniform(0, np.pi), [0, 0, 1]))
        things.append(thing.apply_translation([*rng.uniform(0, extent), height / 2]))
    x, y = extent
    floor = trimesh.Trimesh([[0, 0, 0], [x, 0, 0], [x, y, 0], [0, y, 0]], [[0, 1, 2], [0, 2, 3]])
    return trimesh.util.concatenate([floor, *things])


def closed_room(seed):
    """Turned end for end, its walls coincide entirely, and only the furniture speaks against it."""
    return furnished((6, 4), 14, (0.4, 1.0), seed) + box(bounds=[[0, 0, -0.01], [6, 4, 2.5]])


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_closed_room_is_not_turned_end_for_end(seed):
    left, right = (scan(closed_room(seed), 40_000, seed + side, noise=0.003) for side in (0, 10))
    aligned(left[left[:, 0] < 4.4], right[right[:, 0] > 1.6])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_meshes_of_a_closed_room_are_not_turned_end_for_end(seed):
    left, right = (closed_room(seed).subdivide_to_size(edge) for edge in (0.25, 0.4))
    [left], [right] = (
        left.submesh([left.triangles_center[:, 0] < 4.4]),
        right.submesh([right.triangles_center[:, 0] > 1.6]),
    )
    aligned(left, right)


@pytest.mark.slow
def test_rooms_that_share_a_seventh():
    room = furnished((8, 3), 40, (0.2, 0.8), seed=0)
    first, second = scan(room, 30_000, 1, 0.004), scan(room, 30_000, 2, 0.004)
    first, second = first[first[:, 0] < 4.3], second[second[:, 0] > 3.7]
    result = aligned(first, second, within=0.01)
    assert result.overlap == pytest.approx(np.mean(first[:, 0] > 3.7), abs=0.04)


def test_the_residual_is_that_of_the_noise():
    mesh = as_mesh(dog("walking", 3000))
    result = aligned(scan(mesh, 5000, 1, 0.005), scan(mesh, 50_000, 2))
    assert result.rms_residual == pytest.approx(0.005, rel=0.1)


def test_a_table_does_not_outweigh_what_stands_on_it():
    def scene(seed, centre):
        rng = np.random.default_rng(seed)
        table = np.insert(rng.uniform(-2, 2, (15_000, 2)) + centre, 1, 0, axis=1)
        return np.vstack([sample_surface(dog("walking"), points=2500, seed=seed).shape.points, table])

    aligned(scene(1, [0.6, 0.3]), scene(2, [-0.7, -0.4]))


def test_lidar_whose_density_falls_with_range():
    street = furnished((80, 30), 60, (1.5, 6), seed=1)

    def sweep(seed, sensor):
        points = scan(street, 400_000, seed, 0.02)
        ranges = np.linalg.norm(points - [sensor, 15, 2], axis=1)
        return points[np.random.default_rng(seed + 10).random(len(points)) < (5 / ranges) ** 2]

    aligned(sweep(1, 33), sweep(2, 47))


def test_a_model_in_a_heap():
    model = biped("waving", 2000)
    others = [
        dog(pose).shape.points + shift for pose, shift in (("bowing", [0.2, 0, 0.5]), ("leaping", [0, 0.7, -0.6]))
    ]
    seen = [partial_scan(model, direction=(1, 0.2, 0.3), points=8000).shape.points]
    seen += [
        scan(trimesh.Trimesh(points, dog(pose).shape.faces), 5000, 0)
        for points, pose in zip(others, ("bowing", "leaping"), strict=True)
    ]
    aligned(model.shape, np.vstack([seen[0][seen[0][:, 1] > 0.6], *seen[1:]]))


@pytest.mark.parametrize("part_first", [True, False])
def test_a_twentieth_of_a_whole(part_first):
    whole = dog("walking", 3000)
    points = sample_surface(whole, points=40_000).shape.points
    part = points[np.argsort(np.linalg.norm(points - points[points[:, 1].argmax()], axis=1))[:2000]]
    result = aligned(*(part, whole.shape)[:: 1 if part_first else -1], within=0.02)
    assert result.overlap == pytest.approx(1 if part_first else 0.05, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_fifty_probed_points(seed):
    whole = dog("walking", 3000)
    probes = sample_surface(whole, points=50, noise=0.001, seed=seed).shape.points
    assert aligned(probes, whole.shape).matched_share > 0.9


@cache
def bracket():
    """A wedge with twelve triangles and no symmetry."""
    solid = box([1, 1, 1])
    corners = (solid.vertices + 0.5) * [10, 6, 2]
    corners[:, 2] *= 1 + 0.15 * corners[:, 0] + 0.05 * corners[:, 1]
    return trimesh.Trimesh(corners, solid.faces)


@pytest.mark.parametrize("coarse_first", [True, False])
def test_twelve_triangles_against_a_fine_mesh(coarse_first):
    fine = bracket().subdivide().subdivide().subdivide().subdivide()
    assert aligned(*(bracket(), fine)[:: 1 if coarse_first else -1]).matched_share == 1


def test_marching_cubes_shells_on_different_grids():
    def shell(step, axes):
        nodes = np.moveaxis(np.mgrid[-1.2:1.2:step, -1.2:1.2:step, -1.2:1.2:step], 0, -1)
        inside = DOG.skin_distance(nodes.reshape(-1, 3) @ axes + [0, 0.6, 0]).reshape(nodes.shape[:3]) < 0
        points, faces = marching_cubes(inside, 0.5)[:2]
        return gwkit.Shape((points * step - 1.2) @ axes, faces)

    assert aligned(shell(0.025, np.eye(3)), shell(0.03, ROTATION.T), within=0.01).matched_share > 0.98


def test_repeated_frames_of_a_still_scanner():
    def frames(seed, view):
        points = partial_scan(dog("walking"), direction=view, points=6000, seed=seed).shape.points
        return np.tile(points, (6, 1)) + np.random.default_rng(seed).normal(0, 2e-4, (6 * len(points), 3))

    assert aligned(frames(1, (0, 0.3, 1)), frames(2, (0.4, 0.5, 1))).matched_share > 0.7


def test_noise_wider_than_the_spacing():
    mesh = as_mesh(dog("walking"))
    assert aligned(scan(mesh, 14_000, 1, 0.015), scan(mesh, 14_000, 2, 0.015), within=0.01).matched_share > 0.95


def test_small_parts_are_no_debris_when_both_have_them():
    rng = np.random.default_rng(0)
    parts = [icosphere(1, 0.25).apply_translation([*rng.uniform([0, 0], [10, 6]), 7]) for _ in range(10)]
    assembly = trimesh.util.concatenate([bracket().subdivide().subdivide(), *parts])
    np.testing.assert_array_equal(aligned(assembly, assembly).target_index, np.arange(len(assembly.vertices)))
    assert aligned(assembly, bracket()).target_index[-420:].max() == -1


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("form", ["cloud", "cloud with normals", "mesh"])
@pytest.mark.slow
def test_the_right_face_of_a_thin_wall(side, form):
    def face(x, y, offset):
        normals = np.column_stack([-0.8 * np.cos(2 * x) * y - 0.3 * x, -0.4 * np.sin(2 * x), np.ones(len(x))])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return np.column_stack([x, y, 0.4 * np.sin(2 * x) * y + 0.15 * x**2]) + offset * normals, normals * np.sign(
            offset
        )

    rng = np.random.default_rng(0)
    patch, facing = face(*rng.uniform([0.2, 0.1], [1.9, 1.1], (3000, 2)).T, 0.025 * side)
    flat = rng.uniform(0, [2, 1.2], (6000, 2))
    points, normals = map(np.vstack, zip(face(*flat.T, 0.025), face(*flat.T, -0.025), strict=True))
    faces = Delaunay(flat).simplices
    wall = gwkit.Shape(
        points,
        np.vstack([faces, faces[:, ::-1] + 6000]) if form == "mesh" else None,
        normals=normals if "normals" in form else None,
    )
    result = aligned(gwkit.Shape(patch, normals=facing if "normals" in form else None), wall)
    assert np.mean(result.target_index // 6000 == (side < 0)) > 0.95


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_one_dent_fixes_a_body_of_revolution(seed):
    def vase(seed):
        rng = np.random.default_rng(seed)
        angle, height = rng.uniform([0, 0], [2 * np.pi, 3], (9000, 2)).T
        radius = 1 + 0.1 * np.sin(height + 1) - 0.2 * np.exp(-((angle - 2) ** 2 + (height - 1) ** 2) / 0.03)
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height]) + rng.normal(
            0, 0.002, (9000, 3)
        )

    aligned(vase(seed), vase(seed + 5), within=0.01)


@pytest.mark.parametrize("defect", ["extra", "missing"])
def test_one_defect_fixes_a_lattice(defect):
    lattice = np.indices((7, 7, 7)).reshape(3, -1).T.astype(float)
    points = np.vstack([lattice, [0.5, 1.5, 3.4]]) if defect == "extra" else lattice[(lattice != [0, 1, 2]).any(1)]
    rng = np.random.default_rng(0)
    result = aligned(*(points + rng.normal(0, 0.01, points.shape) for _ in range(2)))
    np.testing.assert_array_equal(result.target_index, np.arange(len(points)))


@pytest.mark.parametrize(("count", "dimension"), [(100, 3), (1000, 3), (300, 2)])
def test_beads_among_two_fifths_of_false_ones(count, dimension):
    rng, true = np.random.default_rng(count), 3 * count // 5
    beads = rng.random((count, dimension))
    seen = np.vstack(
        [
            beads[:true] + rng.normal(0, 0.01 / count ** (1 / dimension), (true, dimension)),
            rng.random((count - true, dimension)),
        ]
    )
    target, place = moved_copy(beads)
    assert np.mean(match(seen, target).target_index[:true] == place[:true]) > 0.97


@pytest.mark.parametrize("with_faces", [True, False])
def test_an_exact_mirror_image_is_named(with_faces):
    shape = dog("walking", 3000).shape
    faces = shape.faces if with_faces else None
    result = match(gwkit.Shape(shape.points, faces), gwkit.Shape(moved(shape.points * [1, 1, -1]), faces))
    assert kinds_of(result) == (DoubtKind.MIRROR,)
    np.testing.assert_array_equal(result.target_index, np.arange(len(shape)))


def test_a_mesh_with_one_limb_moved_is_not_rigid():
    points = dog().shape.points.copy()
    points[:, 2] += 2 * np.maximum(-0.6 - points[:, 0], 0) ** 1.5
    result = match(dog(), gwkit.Shape(points, dog().shape.faces))
    assert (result.transform, result.rms_residual, result.overlap) == (None, None, None)


@pytest.mark.parametrize("factor", [0.01, *(pytest.param(each, marks=pytest.mark.slow) for each in (0.8, 3.7))])
def test_scans_in_an_unknown_unit_are_aligned(factor):
    first, second = (points[::3] for points in hall.scans(10)[:2])
    result = match(first * factor, moved(second))
    assert result.settings["scale"] == pytest.approx(1 / factor, rel=0.005) and not result.doubts
    assert np.abs(apply(result.transform, first * factor) - moved(first)).max() < 0.03


def test_the_rings_of_a_sparse_lidar_do_not_match_each_other():
    street = furnished((40, 14), 60, (1.0, 3.5), seed=1)

    def sweep(x):
        """Sixteen beams. Each keeps the nearest of the dense points that lie on its cone, in every direction."""
        arms = scan(street, 1_500_000, x) - [x, 7, 4.0]
        ranges = np.linalg.norm(arms, axis=1)
        beams = np.degrees(np.arcsin(arms[:, 2] / ranges)) / 2
        hit = np.flatnonzero((np.abs(beams - np.rint(beams)) < 0.04) & (beams > -16.5))
        hit = hit[np.argsort(ranges[hit])]
        rays = np.rint(beams[hit]) * 1000 + np.rint(np.arctan2(arms[hit, 1], arms[hit, 0]) * 150)
        return arms[hit[np.unique(rays, return_index=True)[1]]] + [x, 7, 4.0]

    assert not aligned(sweep(18), sweep(22)).doubts


def test_foliage_is_aligned_though_it_is_no_surface():
    rng = np.random.default_rng(0)
    crowns, sizes = rng.uniform(0, [40, 20, 8], (150, 3)), rng.uniform(0.3, 1.0, (150, 3))

    def walk(start, seed):
        points = (crowns + sizes * np.random.default_rng(seed).normal(size=(120, 150, 3))).reshape(-1, 3)
        return points[np.abs(points[:, 0] - start) < 14]

    aligned(walk(14, 1), walk(24, 2), within=0.01, rigid=True)

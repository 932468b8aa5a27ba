"""The example files agree with their truth, by checks that never see the rest positions."""

from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from assets.creature import SPECIES, Specimen, creature, true_partners
from assets.damage import cut, partial_scan, punch_holes, sample_surface
from gwkit import InputError, Shape

ASSETS = Path(__file__).parents[1] / "assets"


def read(stem):
    return trimesh.load(ASSETS / f"{stem}.ply", process=False)


def read_truth(stem):
    sources, targets = np.loadtxt(ASSETS / f"{stem}_to_b.txt", dtype=int).T
    assert np.array_equal(sources, np.arange(len(read(stem).vertices)))
    return targets


def as_mesh(specimen):
    return trimesh.Trimesh(specimen.shape.points, specimen.shape.faces, process=False)


def path_lengths(mesh, vertices):
    graph = trimesh.graph.edges_to_coo(mesh.edges_unique, len(mesh.vertices), mesh.edges_unique_length)
    return dijkstra(graph.tocsr(), directed=False, indices=vertices)[:, vertices]


def distortion(source, target, partners):
    samples = np.arange(80)
    before, after = path_lengths(source, samples), path_lengths(target, partners[samples])
    return np.abs(before - after).mean() / before.mean()


def assert_is_a_good_closed_surface(mesh):
    assert mesh.is_volume  # watertight, and wound outwards throughout
    assert (mesh.body_count, mesh.euler_number) == (1, 2)
    assert np.percentile(np.degrees(mesh.face_angles.min(axis=1)), 1) > 15


@pytest.fixture(scope="module")
def dog():
    return creature(vertices=2000)


@pytest.mark.parametrize("stem", ["a", "b"])
def test_whole_shapes_are_good_closed_surfaces(stem):
    assert_is_a_good_closed_surface(read(stem))


@pytest.mark.parametrize("stem", ["a", "part"])
def test_true_partners_keep_distances_and_orientation(stem):
    source, target, partners = read(stem), read("b"), read_truth(stem)
    assert partners.min() >= 0
    assert distortion(source, target, partners) < 0.05
    assert abs(np.corrcoef(np.arange(len(partners)), partners)[0, 1]) < 0.1
    # The mirror image keeps distances too, but turns the faces over.
    corners = partners[source.faces]
    facing = np.sum(trimesh.triangles.cross(target.vertices[corners]) * target.vertex_normals[corners[:, 0]], 1)
    assert np.sum(facing > 0) > 20 * np.sum(facing < 0)


def test_the_poses_differ_by_more_than_a_rigid_motion():
    a, b = read("a").vertices, read("b").vertices[read_truth("a")]
    moved = trimesh.registration.procrustes(a, b, reflection=False, scale=False)[1]
    assert np.linalg.norm(moved - b, axis=1).mean() > 0.08


def test_the_part_is_one_disc_of_about_half_the_area():
    part = read("part")
    assert (part.body_count, part.euler_number) == (1, 1)
    assert part.area / read("a").area == pytest.approx(0.55, abs=0.02)


def test_cloud_outliers_are_exactly_the_rows_without_a_partner():
    cloud, b, partners = read("cloud").vertices, read("b").vertices, read_truth("cloud")
    paired = partners >= 0
    motion, moved, _ = trimesh.registration.procrustes(
        cloud[paired], b[partners[paired]], reflection=False, scale=False
    )
    assert np.linalg.norm(moved - b[partners[paired]], axis=1).max() < 0.05
    off_surface = KDTree(b).query(trimesh.transform_points(cloud, motion))[0] > 0.04
    assert np.array_equal(off_surface, ~paired)
    assert off_surface.sum() == 600


@pytest.mark.parametrize(("pose", "vertices"), [("walking", 800), ("bowing", 6001)])
def test_other_poses_and_sizes_are_near_isometric(dog, pose, vertices):
    other = creature(pose, vertices)
    assert len(other.shape) == vertices
    assert_is_a_good_closed_surface(as_mesh(other))
    assert distortion(as_mesh(other), as_mesh(dog), true_partners(other, dog)) < 0.07


def test_a_seed_repeats_its_mesh(dog):
    assert np.array_equal(creature(vertices=2000).shape.points, dog.shape.points)


@pytest.mark.parametrize("species", SPECIES.values(), ids=SPECIES)
def test_poses_move_only_bones_that_exist(species):
    assert {name for pose in species.poses.values() for name in pose} <= {bone.name for bone in species.skeleton}


@pytest.mark.parametrize("pose", ["waving", "striding"])
def test_the_bipeds_poses_are_near_isometric(pose):
    standing, other = creature(vertices=1500, species="biped"), creature(pose, 1200, species="biped")
    assert_is_a_good_closed_surface(as_mesh(other))
    assert distortion(as_mesh(other), as_mesh(standing), true_partners(other, standing)) < 0.07


def test_what_a_cut_removes_has_no_partner(dog):
    front = cut(dog, keep=0.5)
    partners, beyond_cut = true_partners(dog, front), front.shape.points[:, 0].min() - dog.shape.points[:, 0]
    assert np.all(partners[beyond_cut > 0.06] == -1)
    assert np.array_equal(front.shape.points[partners[beyond_cut < 0]], dog.shape.points[beyond_cut < 0])


def test_each_hole_adds_a_boundary(dog):
    holed = punch_holes(dog, holes=4)
    assert (as_mesh(holed).body_count, as_mesh(holed).euler_number) == (1, 2 - 4)
    assert np.array_equal(dog.shape.points[true_partners(holed, dog)], holed.shape.points)


def test_a_scan_misses_the_far_side_and_what_is_in_shadow():
    near, far = trimesh.creation.icosphere(), trimesh.creation.icosphere(radius=0.8)
    both = near + far.apply_translation([-3, 0, 0])
    spheres = Specimen(Shape(both.vertices, both.faces), both.vertices)
    seen = partial_scan(spheres, direction=(1, 0, 0), points=2000).shape.points
    assert seen[:, 0].min() > -0.1
    assert len(seen) / 2000 == pytest.approx(near.area / 2 / both.area, abs=0.03)


def test_impossible_requests_say_what_to_change(dog):
    with pytest.raises(InputError, match="choose from standing"):
        creature("flying")
    with pytest.raises(InputError, match="800 or more"):
        creature(vertices=100)
    with pytest.raises(InputError, match="needs a mesh"):
        cut(sample_surface(dog))
    with pytest.raises(InputError, match="fewer or smaller"):
        punch_holes(dog, holes=5, radius=1)

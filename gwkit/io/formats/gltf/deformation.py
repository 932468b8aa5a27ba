"""Morph targets and skins, as they stand before any animation."""

from dataclasses import replace
from itertools import count, takewhile

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry.topology import unit
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.gltf.accessors import read_accessor, read_attribute
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.document import Document
from gwkit.io.formats.gltf.scene import world_matrices
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape


def morph_weights(node: Entry, mesh: Entry) -> tuple[float, ...]:
    holder = node if "weights" in node else mesh
    return tuple(holder.vector("weights", [0] * len(holder.get("weights", list, []))))


def morphed(document: Document, primitive: Entry, cloud: Shape, weights: tuple[float, ...]) -> Shape:
    points, normals = cloud.points, cloud.normals
    for number, weight in enumerate(weights[: len(primitive.get("targets", list, []))]):
        if weight:
            target = primitive.item("targets", number)
            shift, turn = (read_attribute(document, target, key, len(cloud), "VEC3") for key in ("POSITION", "NORMAL"))
            points = points if shift is None else points + weight * shift
            normals = normals if normals is None or turn is None else unit(normals + weight * turn)
    return replace(cloud, points=points, normals=normals)


def joint_matrices(document: Document, index: int) -> Floats:
    """For each joint of a skin, the 4 x 4 matrix from the mesh's coordinates to the world's."""
    skin, worlds = document.root.item("skins", index), world_matrices(document.root)
    joints = skin.each("joints", int)
    if not joints or not worlds.keys() >= set(joints):
        raise FormatFault(skin.place, "its joints are not nodes of this file")
    return np.array([worlds[joint] for joint in joints]) @ inverse_binds(document, index)


def inverse_binds(document: Document, index: int) -> Floats:
    skin = document.root.item("skins", index)
    joints = len(skin.each("joints", int))
    if "inverseBindMatrices" not in skin:
        return np.tile(np.eye(4), (joints, 1, 1))
    inverses = read_accessor(document, skin.get("inverseBindMatrices", int), "MAT4")
    if len(inverses) < joints:
        raise FormatFault(skin.place, f"it has {len(inverses)} matrices for {joints} joints")
    return inverses[:joints].reshape(-1, 4, 4).transpose(0, 2, 1)  # stored by columns


def skin_weights(document: Document, attributes: Entry, vertices: int, joints: int) -> csr_array:
    """(vertices, joints)."""
    total = csr_array((vertices, joints))
    for number in takewhile(lambda number: f"JOINTS_{number}" in attributes, count()):
        columns = read_attribute(document, attributes, f"JOINTS_{number}", vertices, "VEC4")
        weights = read_attribute(document, attributes, f"WEIGHTS_{number}", vertices, "VEC4")
        if columns is None or weights is None or not np.isin(columns[weights != 0], np.arange(joints)).all():
            raise FormatFault(attributes.place, f"JOINTS_{number} lacks weights, or names joints that the skin lacks")
        used = weights != 0
        total += csr_array((weights[used], (used.nonzero()[0], columns[used].astype(np.int64))), total.shape)
    return total


def skin_matrices(document: Document, attributes: Entry, vertices: int, matrices: Floats) -> Floats:
    """(vertices, 3, 4), from the joints'. A vertex without weights stays where it is."""
    weights = skin_weights(document, attributes, vertices, len(matrices))
    blend, total = (weights @ matrices[:, :3].reshape(-1, 12)).reshape(-1, 3, 4), weights.sum(1)[:, None, None]
    return np.divide(blend, total, out=np.tile(np.eye(3, 4), (vertices, 1, 1)), where=total > 0)


def skinned(document: Document, attributes: Entry, cloud: Shape, matrices: Floats) -> Shape:
    blend = skin_matrices(document, attributes, len(cloud), matrices)
    points = np.einsum("nij,nj->ni", blend[:, :, :3], cloud.points) + blend[:, :, 3]
    normals = None if cloud.normals is None else unit(np.einsum("nij,nj->ni", blend[:, :, :3], cloud.normals))
    return replace(cloud, points=points, normals=normals)

"""Writing a shape that came from glTF as its own document again, with the new positions patched in.

So skins, morph targets, animations, materials and all else stay. The root nodes take the overall turn, scale and shift.
What is left of a bend goes into the vertices, and the joints, normals and targets follow it.
"""

from copy import deepcopy
from functools import lru_cache
from typing import BinaryIO

import numpy as np

from gwkit.attributes import Original
from gwkit.geometry.local_maps import carried, local_maps
from gwkit.geometry.transforms import apply, kabsch
from gwkit.io.formats.common.scenes import joined
from gwkit.io.formats.gltf.bent_meshes import Bend, BentMeshes
from gwkit.io.formats.gltf.container import Container
from gwkit.io.formats.gltf.deformation import inverse_binds, skin_weights
from gwkit.io.formats.gltf.document import Document
from gwkit.io.formats.gltf.reader import Instance, instances, position_groups
from gwkit.io.formats.gltf.scene import parentless
from gwkit.io.formats.gltf.skeleton import Skeleton
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_RIGID = 1e-7  # share of the extent: what single precision leaves of a rigid motion
_TARGET_RINGS = 4  # of edges, over which a morph target's shifts take their turn and stretch


def is_patchable(shape: Shape) -> bool:
    """Whether it differs from its document only in where its vertices lie."""
    if not (shape.original and shape.original.format == "gltf" and shape.points.shape[1] == 3 and shape.finite.all()):
        return False
    read = _chosen(shape.original)
    return len(read) == len(shape) and any(_looks_alike(shape, each) for each in (read, read.turned_over()))


def _looks_alike(shape: Shape, other: Shape) -> bool:
    def looks(each: Shape) -> tuple:
        materials = each.parts and [part.material and part.material.gltf for part in each.parts.all]
        return (
            each.faces,
            each.colors,
            each.texture and each.texture.uvs,
            each.texture and each.texture.image_index,
            materials,
        )

    images = [each.texture and each.texture.images for each in (shape, other)]
    return images[0] == images[1] and all(map(np.array_equal, looks(shape), looks(other)))


@lru_cache(maxsize=1)
def _read(original: Original) -> tuple[Document, list[Instance]]:
    document = Document(original.data, None)
    root = document.root.values
    if not root.get("nodes"):  # nothing else could be moved
        root["nodes"] = [{"mesh": number} for number in range(len(root["meshes"]))]
        root.update(scenes=[{"nodes": [*range(len(root["nodes"]))]}], scene=0)
    return document, instances(document)


def _chosen(original: Original) -> Shape:
    return joined([each.shape for each in _read(original)[1] if each.is_named(original.only)])


def write_patched(shape: Shape, file: BinaryIO, mark: str) -> None:
    assert shape.original is not None
    (document, placed), read = _read(shape.original), _chosen(shape.original)
    container, skeleton = Container(deepcopy(document.root.values), document.binary), Skeleton(document)
    similarity = _similarity(read, shape)
    skeleton.move_roots(_roots(document, np.linalg.det(similarity) < 0), similarity)
    if np.abs(apply(similarity, read.points) - shape.points).max() > _RIGID * np.ptp(shape.points, axis=0).max():
        chosen = np.concatenate([np.full(len(each.shape), each.is_named(shape.original.only)) for each in placed])
        whole = joined([each.shape for each in placed])
        rest, moved = apply(similarity, whole.points), np.empty_like(whole.points)
        moved[chosen] = shape.points
        if not chosen.all():  # clothes and eyes go with the body
            maps = local_maps(rest[chosen], shape.points, read.faces, _TARGET_RINGS)
            moved[~chosen] = carried(rest[~chosen], rest[chosen], shape.points, maps)
        bend = Bend(moved, *(local_maps(rest, moved, whole.faces, rings) for rings in (1, _TARGET_RINGS)))
        before = skeleton.worlds()
        skeleton.follow(rest, moved, _influences(document, placed))
        after = skeleton.worlds()
        _rebind(document, container, before, after)
        BentMeshes(document, container, before, after).write(placed, bend)
    skeleton.write(container)
    container.write(file, mark)


def _similarity(read: Shape, shape: Shape) -> Floats:
    """A mesh is mirrored if its faces are turned over, and a cloud if that fits it much better."""
    flip, weights = np.diag([-1.0, 1, 1, 1]), np.ones(len(read))
    proper, mirrored = (
        kabsch(apply(each, read.points), shape.points, weights, True) @ each for each in (np.eye(4), flip)
    )
    if read.faces is not None and shape.faces is not None:
        return proper if np.array_equal(read.faces, shape.faces) else mirrored
    misses = [np.abs(apply(each, read.points) - shape.points).sum() for each in (proper, mirrored)]
    return mirrored if 2 * misses[1] < misses[0] - _RIGID * np.abs(shape.points).sum() else proper


def _roots(document: Document, mirrored: bool) -> list[int]:
    """A skinned mesh's own transform counts for nothing but its winding."""
    nodes = {number: document.root.item("nodes", number) for number in parentless(document.root)}
    return [
        number
        for number, node in nodes.items()
        if mirrored or "skin" not in node or "children" in node or _is_joint(document, number)
    ]


def _is_joint(document: Document, node: int) -> bool:
    return any(node in skin.get("joints", ()) for skin in document.root.each("skins", dict))


def _influences(document: Document, placed: list[Instance]) -> dict[int, Floats]:
    """Each joint's weight on every vertex of the scene."""
    total, start = sum(len(each.shape) for each in placed), 0
    skins = document.root.each("skins", dict)
    weights: dict[int, Floats] = {joint: np.zeros(total, np.float32) for skin in skins for joint in skin["joints"]}
    for instance in placed:
        for count, primitives in position_groups(document, instance.mesh):
            if "skin" in instance.node:
                joints = skins[instance.node.get("skin", int)]["joints"]
                own = skin_weights(document, primitives[0][1].child("attributes"), count, len(joints)).T.tocsr()
                for column, joint in enumerate(joints):
                    weights[joint][start : start + count] += own[[column]].toarray()[0]
            start += count
    return weights


def _rebind(document: Document, container: Container, before: dict[int, Floats], after: dict[int, Floats]) -> None:
    """The joints have moved, and must still do to a vertex what they did."""
    for number, skin in enumerate(container.root.get("skins", ())):
        old, new = (np.array([each[joint] for joint in skin["joints"]]) for each in (before, after))
        binds = inverse_binds(document, number)
        live = np.linalg.matrix_rank(new[:, :3, :3]) == 3
        binds[live] = np.linalg.solve(new[live], old[live] @ binds[live])
        binds[:, 3] = 0, 0, 0, 1
        skin["inverseBindMatrices"] = container.accessor(binds.transpose(0, 2, 1).reshape(-1, 16).astype("<f4"))

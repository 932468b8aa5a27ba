"""Where the nodes of a glTF scene put its meshes."""

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.numerics.arrays import Floats

# The specification gives a node one parent, but some exporters share nodes, which can double a scene at each level.
_REPEATED_NODES = 20_000
_IDENTITY = np.eye(4)


def placements(root: Entry) -> list[tuple[int, Entry, Floats]]:
    """Each node with a mesh, its number and world matrix, depth first. A file without nodes shows each mesh once."""
    if not root.get("nodes", list, []):
        return [(mesh, Entry({"mesh": mesh}), _IDENTITY) for mesh in range(len(root.get("meshes", list, [])))]
    if root.get("scenes", list, []):
        top = root.item("scenes", root.get("scene", int, 0)).each("nodes", int)
    else:
        top = parentless(root)
    return [(index, node, world) for index, world in _walk(root, top) if "mesh" in (node := root.item("nodes", index))]


def world_matrices(root: Entry) -> dict[int, Floats]:
    """Of every node, in the scene or not."""
    return dict(_walk(root, parentless(root)))


def _walk(root: Entry, top: list[int]) -> list[tuple[int, Floats]]:
    node_count = len(root.get("nodes", list))
    found: list[tuple[int, Floats]] = []
    pending: list[tuple[int, Floats, int]] = [(index, _IDENTITY, 0) for index in reversed(top)]
    visits = len(pending)
    while pending:
        index, parent, depth = pending.pop()
        node = root.item("nodes", index)
        children = node.each("children", int)
        visits += len(children)
        if depth >= node_count or visits > node_count + _REPEATED_NODES:
            raise FormatFault(node.place, f"the nodes form a cycle, or are reused over {_REPEATED_NODES:,} times")
        world = parent @ local_matrix(node)
        if "mesh" in node:
            _refuse_gpu_instances(node)
        found.append((index, world))
        pending += [(child, world, depth + 1) for child in reversed(children)]
    return found


def parentless(root: Entry) -> list[int]:
    nodes = range(len(root.get("nodes", list)))
    children = {child for index in nodes for child in root.item("nodes", index).each("children", int)}
    return [index for index in nodes if index not in children]


def _refuse_gpu_instances(node: Entry) -> None:
    if "EXT_mesh_gpu_instancing" in node.child("extensions"):
        raise FormatFault(node.place, "EXT_mesh_gpu_instancing is not supported", "export it without GPU instances")


def local_matrix(node: Entry) -> Floats:
    if "matrix" in node:
        return node.vector("matrix", [0] * 16).reshape(4, 4).T  # stored by columns
    matrix = np.eye(4)
    matrix[:3, :3] = _rotation(node.vector("rotation", [0, 0, 0, 1])) * node.vector("scale", [1, 1, 1])
    matrix[:3, 3] = node.vector("translation", [0, 0, 0])
    return matrix


def _rotation(quaternion: Floats) -> Floats:
    x, y, z, w = quaternion / (np.linalg.norm(quaternion) or 1)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * (w * cross + cross @ cross)

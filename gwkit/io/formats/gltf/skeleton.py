"""Moving a glTF document's nodes, so that their animations go with them."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.geometry.local_maps import fitted_maps
from gwkit.geometry.transforms import apply, best_rotations, homogeneous
from gwkit.io.formats.gltf.accessors import read_accessor
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.container import Container
from gwkit.io.formats.gltf.document import Document
from gwkit.io.formats.gltf.scene import local_matrix, parentless
from gwkit.numerics.arrays import Floats

_AROUND = 20  # vertices, within twice whose distance a joint follows the skin
_ELSEWHERE = 1e-3  # weight of the skin that neither a joint nor its parent moves
_UNMOVED = 1e-9
_DEFAULTS: dict[str, list[float]] = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}


class Skeleton:
    """Collects for each node a similarity to come before its own transform. `write` applies them."""

    def __init__(self, document: Document) -> None:
        self._document, self._root = document, document.root
        self._changes: dict[int, Floats] = {}

    def move_roots(self, nodes: list[int], similarity: Floats) -> None:
        self._changes |= dict.fromkeys(nodes, similarity)

    def worlds(self) -> dict[int, Floats]:
        worlds: dict[int, Floats] = {}
        for node, parent in self._from_the_top():
            worlds[node] = worlds.get(parent, np.eye(4)) @ self._local(node)
        return worlds

    def follow(self, rest: Floats, moved: Floats, influences: dict[int, Floats]) -> None:
        """Each joint, and each node that is animated, goes with the skin around it, and turns as the skin it moves.

        `influences` has each joint's weight on every vertex.
        """
        before, after = self.worlds(), dict[int, Floats]()
        pivots = influences.keys() | {node for node, _, _, _ in self._channels()}
        for node, parent in self._from_the_top():
            above = after.get(parent, np.eye(4))
            if node in pivots and np.linalg.matrix_rank(above) == 4:
                own = influences.get(node, np.zeros(len(rest)))
                place = _followed(before[node][:3, 3], rest, moved, own + influences.get(parent, 0) + _ELSEWHERE)
                local, back = self._local(node), np.linalg.inv(above)
                turn: Floats = np.eye(3)
                if np.count_nonzero(own) >= _AROUND:
                    turned = best_rotations(_moments(rest, moved, own)[1]) @ before.get(parent, np.eye(4))[:3, :3]
                    turn = best_rotations(back[:3, :3] @ turned)
                change = homogeneous(turn, apply(back, place[None])[0] - turn @ local[:3, 3])
                self._changes[node] = change @ self._changes.get(node, np.eye(4))
            after[node] = above @ self._local(node)

    def write(self, container: Container) -> None:
        changes = {node: each for node, each in self._changes.items() if np.abs(each - np.eye(4)).max() > _UNMOVED}
        for node, change in changes.items():
            entry, written = self._root.item("nodes", node), container.root["nodes"][node]
            if "matrix" in entry:
                written["matrix"] = self._local(node).T.ravel().tolist()
                continue
            for path, default in _DEFAULTS.items():
                values = _changed(change, path, entry.vector(path, default)[None])[0]
                written[path] = (values / (np.linalg.norm(values) if path == "rotation" else 1)).tolist()
        for node, path, animation, number in self._channels(with_scales=True):
            if node in changes:
                written = container.root["animations"][animation]
                channel = written["channels"][number]
                sampler = self._root.item("animations", animation).item("samplers", channel["sampler"])
                keys = read_accessor(
                    self._document, sampler.get("output", int), "VEC4" if path == "rotation" else "VEC3"
                )
                is_spline = sampler.values.get("interpolation") == "CUBICSPLINE"  # each value lies between two tangents
                values = _changed(changes[node], path, keys, np.arange(len(keys)) % 3 == 1 if is_spline else True)
                is_shared = sum(each["sampler"] == channel["sampler"] for each in written["channels"]) > 1
                if is_shared:
                    channel["sampler"] = len(written["samplers"])
                    written["samplers"].append(dict(sampler.values))
                written["samplers"][channel["sampler"]]["output"] = container.accessor(values.astype("<f4"))

    def _local(self, node: int) -> Floats:
        return self._changes.get(node, np.eye(4)) @ local_matrix(self._root.item("nodes", node))

    def _from_the_top(self) -> list[tuple[int, int]]:
        """Each node, after its parent and with it; -1 for none."""
        order = [(node, -1) for node in parentless(self._root)]
        for node, _ in order:
            order += [(child, node) for child in self._root.item("nodes", node).each("children", int)]
        return order

    def _channels(self, with_scales: bool = False) -> list[tuple[int, str, int, int]]:
        """The node and the path of each, and its animation's number and its own."""
        paths = ("translation", "rotation", *["scale"] * with_scales)
        return [
            (target.get("node", int), target.get("path", str), animation, number)
            for animation, entry in enumerate(self._root.each("animations", dict))
            for number, channel in enumerate(Entry(entry).each("channels", dict))
            if "node" in (target := Entry(channel).child("target")) and target.get("path", str) in paths
        ]


def _changed(change: Floats, path: str, values: Floats, is_position: Any = True) -> Floats:
    """Rows of translations, rotations or scales, with a similarity before them. A mirror is a negative scale."""
    if path == "translation":
        return values @ change[:3, :3].T + np.reshape(is_position, (-1, 1)) * change[:3, 3]
    scale = np.cbrt(np.linalg.det(change[:3, :3]))
    if path == "scale":
        return scale * values
    x, y, z, w = Rotation.from_matrix(change[:3, :3] / scale).as_quat(canonical=True)
    return values @ np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]]).T  # Hamilton's product


def _followed(place: Floats, rest: Floats, moved: Floats, affinities: Floats) -> Floats:
    """By the affine map that fits the skin around it, so that a joint amid a limb stays amid it."""
    squares = ((rest - place) ** 2).sum(1)
    reach = 4 * np.partition(squares, count := min(_AROUND, len(rest) - 1))[count] or 1.0
    weights = affinities * np.exp(-squares / reach)
    linear = fitted_maps(*_moments(rest, moved, weights))
    return np.average(moved, 0, weights) + linear @ (place - np.average(rest, 0, weights))


def _moments(rest: Floats, moved: Floats, weights: Floats) -> tuple[Floats, Floats]:
    before, after = (each - np.average(each, 0, weights) for each in (rest, moved))
    return before.T * weights @ before, after.T * weights @ before

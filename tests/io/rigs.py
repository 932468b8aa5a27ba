"""A rigged glTF character, and a player for its animation that owes nothing to gwkit's reader."""

import json
import struct

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

TYPES = {5121: "u1", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
BALL = trimesh.creation.icosphere(2)
BODY = BALL.vertices * [0.3, 1, 0.2] + [0, 1, 0]
HAT = BALL.vertices * 0.1


def write_rig(path):
    """A body on two joints, with a morph target and two UV sets; and a hat on the upper joint, which nods."""
    blob, root = bytearray(), dict(asset=dict(version="2.0"), accessors=[], bufferViews=[])

    def add(values, kind=5126, target=34962):
        rows = np.asarray(values, TYPES[kind]).reshape(len(values), -1)
        root["bufferViews"].append(dict(buffer=0, byteOffset=len(blob), byteLength=rows.nbytes))
        root["bufferViews"][-1].update(dict(target=target) if target else {})
        name = next(name for name, width in WIDTHS.items() if width == rows.shape[1])
        number, bounds = len(root["accessors"]), dict(min=rows.min(0).tolist(), max=rows.max(0).tolist())
        root["accessors"].append(dict(bufferView=number, componentType=kind, count=len(rows), type=name, **bounds))
        blob.extend(rows.tobytes())
        return number

    upper, normals = np.clip(BODY[:, 1] - 0.5, 0, 1), BALL.vertices / [0.3, 1, 0.2]
    weights, faces = np.c_[1 - upper, upper, 0 * upper, 0 * upper], add(BALL.faces.ravel(), 5123, 34963)
    body = dict(
        POSITION=add(BODY),
        NORMAL=add(normals / np.linalg.norm(normals, axis=1, keepdims=True)),
        TEXCOORD_0=add(BODY[:, :2]),
        TEXCOORD_1=add(BODY[:, 1:]),
        JOINTS_0=add((weights > 0) * [0, 1, 0, 0], 5123),
        WEIGHTS_0=add(weights),
    )
    binds = np.tile(np.eye(4).ravel(), (2, 1))
    binds[1, 13] = -1
    times, nod = add([0.0, 1.0], target=0), Rotation.from_rotvec([[0, 0, 0], [0.5, 0, 0]]).as_quat()
    outputs = add(nod, target=0), add([[0, 0, 0], [0, 0, 0.5]], target=0), add([0.0, 1.0], target=0)
    moved = (2, "rotation"), (1, "translation"), (0, "weights")
    root.update(
        scene=0,
        scenes=[dict(nodes=[0, 1])],
        nodes=[
            dict(name="body", mesh=0, skin=0),
            dict(name="hip", children=[2]),
            dict(name="neck", translation=[0, 1, 0], children=[3]),
            dict(name="hat", mesh=1, translation=[0, 1.1, 0]),
        ],
        meshes=[
            dict(primitives=[dict(attributes=body, indices=faces, targets=[dict(POSITION=add(BODY * [0.2, 0, 0]))])]),
            dict(primitives=[dict(attributes=dict(POSITION=add(HAT)), indices=faces)]),
        ],
        skins=[dict(joints=[1, 2], inverseBindMatrices=add(binds, target=0))],
        animations=[
            dict(
                samplers=[dict(input=times, output=each) for each in outputs],
                channels=[dict(sampler=at, target=dict(node=node, path=key)) for at, (node, key) in enumerate(moved)],
            )
        ],
    )
    text = json.dumps(dict(root, buffers=[dict(byteLength=len(blob))])).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(blob), b"BIN") + blob
    path.write_bytes(struct.pack("<4s2I", b"glTF", 2, 12 + len(chunks)) + chunks)
    return path


class Player:
    def __init__(self, path):
        data = path.read_bytes()
        end = 20 + struct.unpack_from("<I", data, 12)[0]
        self.root, self.blob = json.loads(data[20:end]), data[end + 8 :]

    def values(self, number):
        accessor = self.root["accessors"][number]
        view, width = self.root["bufferViews"][accessor["bufferView"]], WIDTHS[accessor["type"]]
        start = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        flat = np.frombuffer(self.blob, TYPES[accessor["componentType"]], accessor["count"] * width, start)
        return flat.reshape(-1, width)

    def body(self, key):
        return self.values(self.root["meshes"][0]["primitives"][0]["attributes"][key])

    def posed(self, frame):
        """The body's vertices, the hat's, and the world matrices of the nodes."""
        nodes, [animation] = [dict(node) for node in self.root["nodes"]], self.root["animations"]
        for channel in animation["channels"]:
            keys = self.values(animation["samplers"][channel["sampler"]]["output"])
            nodes[channel["target"]["node"]][channel["target"]["path"]] = keys[frame]
        worlds, waiting = {}, [(number, np.eye(4)) for number in self.root["scenes"][0]["nodes"]]
        while waiting:
            number, above = waiting.pop()
            node, local = nodes[number], np.eye(4)
            turn = Rotation.from_quat(np.array(node.get("rotation", [0, 0, 0, 1]))).as_matrix()
            local[:3] = np.c_[turn * node.get("scale", 1), node.get("translation", [0, 0, 0])]
            worlds[number] = above @ local
            waiting += [(child, worlds[number]) for child in node.get("children", ())]
        [skin], [target] = self.root["skins"], self.root["meshes"][0]["primitives"][0]["targets"]
        binds = self.values(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
        joints = np.array([worlds[each] for each in skin["joints"]]) @ binds
        blend = np.einsum("nk,nkij->nij", self.body("WEIGHTS_0"), joints[self.body("JOINTS_0")])
        rest = self.body("POSITION") + nodes[0]["weights"][0] * self.values(target["POSITION"])
        hat = self.values(self.root["meshes"][1]["primitives"][0]["attributes"]["POSITION"])
        body = np.einsum("nij,nj->ni", blend[:, :3, :3], rest) + blend[:, :3, 3]
        return body, hat @ worlds[3][:3, :3].T + worlds[3][:3, 3], worlds

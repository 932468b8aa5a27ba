import base64
import json
import struct

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from tests.io.cloud_damage import assert_survives_damage, outcome
from tests.io.shape_files import PYRAMID, TRIANGLES, Reader, assert_pyramid

pytestmark = pytest.mark.filterwarnings("error")
VERTICES = b"".join(struct.pack("<6f4B", *point, 0.6, 0, 0.8, 255, 51, 0, 255) for point in PYRAMID)
BUFFER = VERTICES + struct.pack("<12H", *np.ravel(TRIANGLES))
ATTRIBUTES = {"POSITION": 0, "NORMAL": 1, "COLOR_0": 2}
SPARSE = dict(count=1, indices=dict(bufferView=1, componentType=5123), values=dict(bufferView=0, byteOffset=112))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "shape.glb")


def pyramid(**changes):
    return {
        "asset": dict(version="2.0"),
        "scenes": [dict(nodes=[0])],
        "nodes": [dict(mesh=0)],
        "meshes": [dict(primitives=[dict(attributes=ATTRIBUTES, indices=3)])],
        "accessors": [
            dict(bufferView=0, componentType=5126, count=5, type="VEC3"),
            dict(bufferView=0, byteOffset=12, componentType=5126, count=5, type="VEC3"),
            dict(bufferView=0, byteOffset=24, componentType=5121, normalized=True, count=5, type="VEC4"),
            dict(bufferView=1, componentType=5123, count=12, type="SCALAR"),
        ],
        "bufferViews": [dict(buffer=0, byteLength=140, byteStride=28), dict(buffer=0, byteOffset=140, byteLength=24)],
        "buffers": [dict(byteLength=len(BUFFER))],
        **changes,
    }


def glb(document):
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(BUFFER), b"BIN") + BUFFER
    return b"glTF" + struct.pack("<2I", 2, 12 + len(body)) + body


def gltf(uri):
    return json.dumps(pyramid(buffers=[dict(byteLength=len(BUFFER), uri=uri)]))


def test_every_container(tmp_path):
    (tmp_path / "my data.bin").write_bytes(BUFFER)
    embedded = "data:application/octet-stream;base64," + base64.b64encode(BUFFER).decode()
    for contents in glb(pyramid()), gltf("my%20data.bin"), gltf(embedded).encode("utf-8-sig"):
        shape = Reader(tmp_path / "a.gltf")(contents)
        assert_pyramid(shape)
        np.testing.assert_allclose(shape.colors, [[1, 0.4845, 0]] * 5, atol=1e-4)  # a fifth of the light, in sRGB


def test_nothing_outside_the_folder_is_read(tmp_path):
    outside = tmp_path / "outside.bin"
    outside.write_bytes(BUFFER)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/link.bin").symlink_to(outside)
    for uri in "../outside.bin", "%2e%2e%2foutside.bin", "link.bin", str(outside), outside.as_uri():
        assert "only files in this folder" in Reader(tmp_path / "in/a.gltf").refusal(gltf(uri))


def test_nested_mirrored_instances(read):
    rng = np.random.default_rng(0)
    for _ in range(20):
        turn, (scale, shift) = Rotation.from_quat(rng.normal(size=4)), rng.normal(size=(2, 3))
        parent = dict(mesh=0, children=[1], matrix=[2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 7, 8, 9, 1])
        child = dict(mesh=0, rotation=turn.as_quat().tolist(), scale=scale.tolist(), translation=shift.tolist())
        shape = read(glb(pyramid(nodes=[parent, child])))
        local = np.vstack([PYRAMID, turn.apply(PYRAMID * scale) + shift])
        np.testing.assert_allclose(shape.points, 2 * local + [7, 8, 9])
        np.testing.assert_array_equal(shape.faces[4:] - 5, np.array(TRIANGLES)[:, :: int(np.sign(scale.prod()))])
        normal = turn.apply([0.6, 0, 0.8] / scale)
        np.testing.assert_allclose(shape.normals[5], normal / np.linalg.norm(normal), atol=1e-6)


@pytest.mark.parametrize(
    ("mode", "faces"), [(0, None), (5, [[0, 1, 2], [2, 1, 3], [2, 3, 4]]), (6, [[1, 2, 0], [2, 3, 0], [3, 4, 0]])]
)
def test_modes_and_shared_positions(read, mode, faces):
    shape = read(glb(pyramid(meshes=[dict(primitives=[dict(attributes=ATTRIBUTES, mode=mode)] * 2)])))
    assert shape.points.tolist() == PYRAMID
    assert shape.faces is None if faces is None else shape.faces.tolist() == faces * 2


def test_sparse_positions(read):
    document = pyramid()
    document["accessors"][0]["sparse"] = SPARSE
    assert read(glb(document)).points.tolist() == [PYRAMID[4], *PYRAMID[1:]]
    del document["accessors"][0]["bufferView"]
    assert read(glb(document)).points.tolist() == [PYRAMID[4], *[[0, 0, 0]] * 4]


def test_a_file_written_by_trimesh(read):
    mesh, matrix = trimesh.creation.icosphere(2), trimesh.transformations.euler_matrix(1, 2, 3)
    scene = trimesh.Scene()
    scene.add_geometry(mesh, transform=matrix)
    shape = read(scene.export(file_type="glb"))
    np.testing.assert_allclose(shape.points, mesh.vertices @ matrix[:3, :3].T, atol=1e-6)
    np.testing.assert_array_equal(shape.faces, mesh.faces)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(extensionsRequired=["EXT_meshopt_compression"]), "without meshopt"),
        (dict(asset=dict(version="1.0")), "export it as glTF 2.0"),
        (dict(nodes=[dict(mesh=0, children=[0])]), "cycle"),
        (dict(nodes=[*(dict(children=[i + 1] * 2) for i in range(60)), dict(mesh=0)]), "reused over"),
        (dict(accessors=[dict(bufferView=0, componentType=5126, count=10**9, type="VEC3")]), "do not fit"),
        (dict(accessors=[dict(sparse=SPARSE, componentType=5126, count=10**9, type="VEC3")]), "expands to over"),
    ],
)
def test_faults_are_named(read, changes, message):
    assert message in read.refusal(glb(pyramid(**changes)))


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def test_any_value_may_be_wrong(read):
    document = pyramid(nodes=[dict(mesh=0, rotation=[0, 1, 0, 0], scale=[1, 2, 3])])
    document["accessors"][0]["sparse"] = SPARSE
    for holder, key in slots(document):
        right = holder[key]
        for holder[key] in None, -1, 0, 1, 2**40, 10**400, 1e299, "x", [], {}:
            outcome(read, glb(document))
        holder[key] = right


def test_damage(read):
    assert_survives_damage(read, glb(pyramid()), np.random.default_rng(0), trials=200)

import base64
import json

import DracoPy
import numpy as np
import pytest

import gwkit

TRIANGLE = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]], "f4")


@pytest.fixture
def load(tmp_path):
    def read(arrays, accessors=None, **document):
        views = [dict(buffer=at, byteLength=array.nbytes) for at, array in enumerate(arrays)]
        uris = [f"data:;base64,{base64.b64encode(array.tobytes()).decode()}" for array in arrays]
        accessors = accessors or [
            dict(bufferView=at, componentType=5126 if array.dtype.kind == "f" else 5123, count=len(array),
                 type={3: "VEC3", 4: "VEC4", 16: "MAT4"}[array.shape[1]])
            for at, array in enumerate(arrays)
        ]  # fmt: skip
        buffers = [dict(uri=uri, byteLength=array.nbytes) for uri, array in zip(uris, arrays, strict=True)]
        (tmp_path / "a.gltf").write_text(
            json.dumps(dict(document, accessors=accessors, bufferViews=views, buffers=buffers))
        )
        return gwkit.load(tmp_path / "a.gltf")

    return read


def test_joints_place_a_skinned_mesh_and_its_node_does_not(load):
    joints, weights = np.tile([0, 1, 0, 0], (3, 1)).astype("u2"), np.zeros((3, 4), "f4")
    weights[:, :2] = [[1, 0], [0, 1], [0.5, 0.5]]
    inverses = np.tile(np.eye(4, dtype="f4").ravel(), (2, 1))
    inverses[1, 12] = -1  # the second joint was bound at x = 1
    document = dict(
        nodes=[dict(mesh=0, skin=0, scale=[9, 9, 9]), dict(translation=[0, 0, 2], children=[2]), dict(scale=[1, 3, 1])],
        meshes=[dict(primitives=[dict(attributes=dict(POSITION=0, JOINTS_0=1, WEIGHTS_0=2))])],
    )
    arrays = [TRIANGLE, joints, weights, inverses]
    shape = load(arrays, skins=[dict(joints=[1, 2], inverseBindMatrices=3)], **document)
    assert shape.points.tolist() == [[0, 0, 2], [0, 0, 2], [-0.5, 2, 2]]
    with pytest.raises(gwkit.InputError, match="joints that the skin lacks"):
        load(arrays, skins=[dict(joints=[1])], **document)


def test_a_nodes_morph_weights_replace_the_meshs(load):
    primitive = dict(attributes=dict(POSITION=0), targets=[dict(POSITION=0), dict(POSITION=1)])
    nodes, meshes = [dict(mesh=0), dict(mesh=0, weights=[0, 2])], [dict(primitives=[primitive], weights=[0.5, 0])]
    shape = load([TRIANGLE, np.ones((3, 3), "f4")], nodes=nodes, meshes=meshes)
    assert np.array_equal(shape.points, np.vstack([1.5 * TRIANGLE, TRIANGLE + 2]))


def test_draco_inside_gltf(load):
    data = np.frombuffer(DracoPy.encode(TRIANGLE, np.array([[0, 2, 1]]), preserve_order=True), np.uint8)
    extensions = dict(KHR_draco_mesh_compression=dict(bufferView=0, attributes=dict(POSITION=0)))
    shape = load(
        [data],
        [dict(componentType=5126, count=3, type="VEC3"), dict(componentType=5123, count=3, type="SCALAR")],
        meshes=[dict(primitives=[dict(attributes=dict(POSITION=0), indices=1, extensions=extensions)])],
        extensionsRequired=list(extensions),
    )
    assert np.allclose(shape.points, TRIANGLE) and shape.faces.tolist() == [[0, 2, 1]]

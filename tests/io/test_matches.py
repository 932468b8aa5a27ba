"""Result files, read back both by gwkit and by the plain tools that users have."""

import json
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import gwkit
from gwkit import Match, Shape, load_match, save_match
from gwkit.errors import FileError
from tests.viewer.sheets import renumbered

MATCH = Match(
    source=Shape([[0, 0, 0], [1, 0, 0], [0, 1, 0], [np.nan, 0, 0]], [[0, 1, 2]], np.eye(4, 3), name="scans/chât.ply"),
    target=Shape(np.eye(3), name="cloud"),
    target_index=np.array([2, 0, 0, -1]),
    confidence=np.array([1, 0.5, 1 / 3, 0]),
    distortion=np.array([0.1, 0.2, 0.3, 0]),
    value=0.125,
    settings={"method": "pgw", "lam": 0.5},
    transform=np.eye(4),
    doubts=(gwkit.Doubt("the shapes are symmetric"),),
    plan=csr_array(np.eye(4, 3)[::-1] / 3),
)


@pytest.fixture
def saved(tmp_path):
    save_match(MATCH, tmp_path / "match.npz")
    return tmp_path / "match.npz"


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file) | changes
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


def test_npz_keeps_the_whole_match(saved):
    found = load_match(saved)
    for name in "target_index", "confidence", "distortion", "value", "settings", "transform", "doubts":
        np.testing.assert_equal(getattr(found, name), getattr(MATCH, name))
    for name in "points", "faces", "colors":
        np.testing.assert_equal(getattr(found.source, name), getattr(MATCH.source, name))
        np.testing.assert_equal(getattr(found.target, name), getattr(MATCH.target, name))
    np.testing.assert_equal(found.plan.toarray(), MATCH.plan.toarray())
    assert (found.source.name, found.target.name) == ("chât.ply", "cloud")


def test_what_is_absent_stays_absent(saved):
    save_match(replace(MATCH, transform=None, doubts=()), saved)
    found = load_match(saved)
    assert (found.transform, found.doubts) == (None, ())


def test_numpy_alone_reads_every_array_without_pickles(saved):
    with np.load(saved, allow_pickle=False) as file:
        arrays = dict(file)
    assert arrays["format_version"] == 1
    assert arrays["target_index"].tolist() == [2, 0, 0, -1]
    assert json.loads(str(arrays["settings"])) == MATCH.settings


def test_settings_may_hold_numpy_values(saved):
    save_match(replace(MATCH, settings={"n": np.int64(5), "lam": np.float32(0.5), "scales": np.ones(2)}), saved)
    assert load_match(saved).settings == {"n": 5, "lam": 0.5, "scales": [1, 1]}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("m.csv", b"source,target,confidence\n0,2,1.0000\n1,0,0.5000\n2,0,0.3333\n3,-1,0.0000\n"),
        ("m.TXT", b"2\n0\n0\n-1\n"),
    ],
)
def test_text_formats(tmp_path, name, expected):
    save_match(MATCH, tmp_path / name)
    assert (tmp_path / name).read_bytes() == expected


def test_an_unknown_extension_lists_the_known_ones(tmp_path):
    with pytest.raises(FileError, match=r"\.csv, \.html, \.npz, \.ply, \.png, \.txt"):
        save_match(MATCH, tmp_path / "match.json")
    assert not list(tmp_path.iterdir())


def test_a_newer_format_asks_for_an_upgrade(saved):
    rewrite(saved, format_version=2, confidence=None)
    with pytest.raises(FileError, match=r"version 2.*upgrade"):
        load_match(saved)


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": None},
        {"confidence": None},
        {"confidence": np.array(list("abcd"))},
        {"target_index": np.array([0, 1, 2])},
        {"target_index": np.array([0, 1, 2, 3])},
        {"target_index": np.array([0, 1, 2, -2])},
        {"target_index": np.zeros(4)},
        {"source_faces": np.array([[0, 1, 9]])},
        {"transform": np.ones(4)},
        {"settings": "{"},
        {"doubts": np.array([{}], dtype=object)},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_contents_that_do_not_fit_are_refused(saved, changes):
    rewrite(saved, **changes)
    with pytest.raises(FileError, match="not a whole gwkit match"):
        load_match(saved)


def test_a_member_that_is_not_an_array_is_refused(saved):
    rewrite(saved, confidence=None)
    with zipfile.ZipFile(saved, "a") as archive:
        archive.writestr("confidence.npy", "1 0.5 0.3 0")
    with pytest.raises(FileError, match="not a whole gwkit match"):
        load_match(saved)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.99])
def test_a_truncated_file_is_refused(saved, share):
    data = saved.read_bytes()
    saved.write_bytes(data[: int(share * len(data))])
    with pytest.raises(FileError, match="not a whole gwkit match"):
        load_match(saved)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileError, match=r"absent\.npz.*cannot be read"):
        load_match(tmp_path / "absent.npz")


def test_doubts_keep_their_kinds_in_a_file_and_between_processes(tmp_path):
    doubts = tuple(gwkit.Doubt.of(kind, "check it") for kind in gwkit.DoubtKind)
    gwkit.save_match(replace(renumbered(), doubts=doubts), tmp_path / "m.npz")
    found = pickle.loads(pickle.dumps(gwkit.load_match(tmp_path / "m.npz").doubts))
    assert found == doubts and [each.kind for each in found] == [*gwkit.DoubtKind]

"""Pairs from arrays and files."""

import numpy as np
import pytest

import gwkit
from gwkit.io.pairs import as_pairs, as_truth

SOURCE, TARGET = gwkit.Shape(np.eye(3)), gwkit.Shape(np.eye(5)[:, :3])
PAIRS = [[0, 4], [1, -1], [2, 0]]


@pytest.fixture
def file(tmp_path):
    def write(text, name="mes repères.TXT"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def read(given):
    pairs = as_pairs(given, SOURCE, TARGET, "landmarks")
    assert pairs.dtype == np.int64
    return pairs.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0 4\n1 -1\n2 0\n0 4\n",
        "4\n-1\n0\n",
        "0,4,0.5\n1,-1,0\n2,0,1\n",
        "TARGET;Source\n4,0;0,0\n-1,0;1,0\n0,0;2,0\n",
        "# target source: from 0\n4 0\n-1 1\n0 2\n",
        "# not the target but the source comes first\n0 4\n1 -1\n2 0\n",
        "Target vertex Source vertex\n4 0\n-1 1\n0 2\n",
        "target,scan\n4,0\n-1,1\n0,2\n",
        "id,name,targetIndex,src_id\n7,nose,4,0\n8,left ear,-1,1\n9,,0,2\n",
    ],
)
def test_tables(file, text):
    assert read(file(text)) == PAIRS


@pytest.mark.parametrize("extension", ["npz", "csv", "txt"])
def test_saved_matches(tmp_path, extension):
    match = gwkit.Match(SOURCE, TARGET, np.array([4, -1, 0]), np.ones(3), np.zeros(3), 0.0, {})
    gwkit.save_match(match, tmp_path / f"m.{extension}")
    assert read(tmp_path / f"m.{extension}") == read(match) == PAIRS


def test_arrays():
    assert read(np.array(PAIRS, float)) == read([4, -1, 0]) == PAIRS
    assert read([]) == []
    for given, message in ([1, 2], "landmarks has shape"), ([[0, np.nan]], "landmarks: row 0: .* not a whole"):
        with pytest.raises(gwkit.InputError, match=message):
            read(given)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1\n3 5\n", "line 2: there is no source vertex 3.* count from 1"),
        ("0 1\n1 9\n", "line 2: there is no target vertex 9.* source comes first"),
        ("0 -2\n", "no target vertex -2"),
        ("0 1.5\n", "line 1: target vertex 1.5 is not a whole number"),
        ("0 1\n\n0 2\n", "line 3: source vertex 0 gets partner 2, but line 1 gave it 1"),
        ("0 1 2\n1 2 3\n", "add a header"),
        ("1\n2\n", "each of the source's 3 vertices, but has 2"),
    ],
)
def test_faults(file, text, message):
    with pytest.raises(gwkit.InputError, match=f"repères.TXT: .*{message}"):
        read(file(text))


def test_a_missing_file(tmp_path):
    with pytest.raises(gwkit.InputError, match=r"no\.txt: cannot be read"):
        read(tmp_path / "no.txt")


def test_vts_files_count_from_1(file):
    first, second = file("3\n3\n1\n", "a.vts"), file("5\n4\n1\n", "b.VTS")
    assert as_truth([first, second], SOURCE, TARGET).tolist() == [[2, 4], [2, 3], [0, 0]]
    assert as_truth([second], SOURCE, TARGET).tolist() == [[0, 4], [1, 3], [2, 0]]
    for paths, message in ([second, first], "no source vertex 5"), ([first, file("1\n", "c.vts")], "has 1 rows"):
        with pytest.raises(gwkit.InputError, match=message):
            as_truth(paths, SOURCE, TARGET)


def test_truth_may_repeat_a_vertex_but_not_deny_its_partner():
    assert as_truth([[0, 1], [0, 2]], SOURCE, TARGET).tolist() == [[0, 1], [0, 2]]
    with pytest.raises(gwkit.InputError, match="gets partner -1"):
        as_truth([[0, 1], [0, -1]], SOURCE, TARGET)

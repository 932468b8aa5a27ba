"""A table of values, features, weights or groups means what its header says."""

import numpy as np
import pytest

import gwkit
from gwkit.io.groups import read_groups
from gwkit.io.values import values_of
from gwkit.io.vertex_numbers import as_vertex_table, as_vertex_weights, paired

SHAPE = gwkit.Shape(np.eye(4, 3), fields={"label": np.array([7.0, 7, 3, 1]), "uv": np.arange(8).reshape(4, 2) / 8})


@pytest.fixture
def table(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n")
        return tmp_path / name

    return write


def kinds(columns):
    return "".join(column.dtype.kind for column in columns.values())


@pytest.mark.parametrize(
    "text",
    [
        "7|7|3|1",
        "7.000000e+00|7.000000e+00|3.000000e+00|1.000000e+00",
        "# label|7.0|7.0|3.0|1.0",
        "vertex,label|3,1|2,3|0,7|1,7",
        "label;Vertex ID|1;4|3;3|7;1|7;2",
        '"","vertex","label"|"4",3,1|"3",2,3|"1",0,7|"2",1,7',
        '"label"|"1" 7|"2" 7|"3" 3|"4" 1',
        ",label|0,7|5,7|6,3|9,1",
        "0,7|1,7|2,3|3,1",
        "vertex,label,|0,7,|1,7,|,,||2,3,|3,1,",
    ],
)
def test_labels_as_people_save_them(table, text):
    [labels] = values_of(table(text), SHAPE).values()
    assert labels.dtype.kind == "i" and labels.tolist() == [7, 7, 3, 1]


def test_vertices_that_a_table_leaves_out_have_no_value(table):
    found = values_of(table("vertex,part,depth,code|2,ear,0.5,4|0,paw,1.5,5"), SHAPE)
    assert found["part"].tolist() == ["paw", "", "ear", ""] and found["code"].tolist() == [5, -1, 4, -1]
    np.testing.assert_array_equal(found["depth"], [1.5, np.nan, 0.5, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vertex,a|0,1|1,1|1,2|2,1", "1 comes twice"),
        ("vertex,a|0,1|1,1|2,2|9,1", "runs from 0 to 9"),
        (",a|3,1|1,1|2,2|0,1", "out of order"),
        ("2,5|2,7|3,1|2,9", "--labels for two columns, or --blend for one"),
        ("1|2|3", "3 rows"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(table, text, message):
    with pytest.raises(gwkit.InputError, match=message):
        values_of(table(text), SHAPE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5,0.5,0|0.2,0.8,0|0,0,1|1,0,0", "fff"),
        ("200,55|0,255|128,127|255,0", "ff"),
        ("0.5,0.5,0,1,17|0.2,0.8,0,0,4|0,0,1,1,4|1,0,0,0,17", "fffii"),
        ("0.25,1|0.5,0|0.75,1|0.1,1", "fi"),
        ("a,b|1,0|0,1|0,1|1,0", "ii"),
    ],
)
def test_weights_are_blended_as_a_whole_and_labels_beside_them_are_not(table, text, expected):
    assert kinds(values_of(table("a,b|" * text.startswith("200") + text), SHAPE)) == expected


def test_labels_and_blend_settle_the_rest(table):
    commas = table("2,5|2,7|3,1|2,9")
    assert values_of(commas, SHAPE, labels=False)["value"].tolist() == [2.5, 2.7, 3.1, 2.9]
    assert values_of(commas, SHAPE, labels=True)["value2"].tolist() == [5, 7, 1, 9]
    assert kinds(values_of(table("10|20|30|40"), SHAPE, labels=False)) == "f"


def test_one_column_of_decimal_commas(table):
    path, expected = table("2,50|2,07|3,10|2,90"), [2.5, 2.07, 3.1, 2.9]
    assert values_of(path, SHAPE)["value"].tolist() == expected
    assert as_vertex_table(path, SHAPE, "").values.ravel().tolist() == expected
    assert as_vertex_weights(path, SHAPE, "").tolist() == expected


def test_fields_are_taken_by_name():
    assert kinds(found := values_of("label,uv", SHAPE)) == "iff" and found["label"].tolist() == [7, 7, 3, 1]
    np.testing.assert_array_equal(as_vertex_table("uv", SHAPE, "").values, SHAPE.fields["uv"])
    with pytest.raises(gwkit.InputError, match=r"neither a file nor a field.*label, uv"):
        values_of("lable", SHAPE)


@pytest.mark.parametrize(
    "text",
    [
        "depth,MT-CO1|.5,1.5|.6,1.6|.7,1.7|.8,1.8",
        "# Depth MT-CO1|.5 1.5|.6 1.6|.7 1.7|.8 1.8",
        '"depth" "MT.CO1"|"1" .5 1.5|"2" .6 1.6|"3" .7 1.7|"4" .8 1.8',
        "cell;depth;vertex;MT-CO1|d;0,8;3;1,8|a;0,5;0;1,5|c;0,7;2;1,7|b;0,6;1;1,6",
    ],
)
def test_features_pair_by_name(table, text):
    given = {"MT-CO1": [1.5, 1.6, 1.7, 1.8], "depth": [0.5, 0.6, 0.7, 0.8]}
    own, theirs = paired(as_vertex_table(given, SHAPE, "a"), as_vertex_table(table(text), SHAPE, "b"))
    np.testing.assert_array_equal(own.values, theirs.values)


def test_features_that_one_table_lacks_are_named_and_left_out():
    tables = (as_vertex_table({name: np.full(4, ord(name)) for name in names}, SHAPE, "t") for names in ("abc", "dcb"))
    with pytest.warns(gwkit.GwkitWarning, match="left out: a, d"):
        own, theirs = paired(*tables)
    assert own.values[0].tolist() == theirs.values[0].tolist() == [ord("b"), ord("c")]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"","specimen","sex"|"1",2,"m"|"2",1,"f"', ["1.ply", "2.ply"]),
        ('"skull","sex"|"1",2,"m"|"2",1,"f"', ["1.ply", "2.ply"]),
        ("age,id,sex|1,2,m|2,1,f", ["1.ply", "2.ply"]),
        (r"file,sex|C:\study\b\femur.ply,m|a/femur,f", ["a/femur.ply", "b/femur.ply"]),
        ("subject,sex|b,m|a,f", ["a/femur.ply", "b/femur.ply"]),
    ],
)
def test_groups_find_their_key(table, text, names):
    assert read_groups(table(text), names)["sex"] == dict(zip(names, "fm", strict=True))


@pytest.mark.parametrize("name", ["a.npy", "a.csv"])
def test_a_row_for_each_axis_is_turned(tmp_path, name):
    points = np.random.default_rng(0).random((500, 3))
    np.save(tmp_path / "a.npy", points.T)
    np.savetxt(tmp_path / "a.csv", points.T, delimiter=",")
    np.testing.assert_array_equal(gwkit.load(tmp_path / name).points, points)


def test_a_spreadsheets_error_does_not_make_labels_of_measurements(table):
    with pytest.raises(gwkit.InputError, match="'#DIV/0!' is not a number"):
        values_of(table("0.5|" * 29 + "#DIV/0!"), gwkit.Shape(np.zeros((30, 3))))

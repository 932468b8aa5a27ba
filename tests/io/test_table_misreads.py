"""Tables that are easily misread: each is read rightly, or gets a word on how to settle it."""

import csv
import gzip
import io

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gwkit
from gwkit.io.distances import as_distances, recognised_distances
from gwkit.io.landmarks import as_landmarks

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
POINTS, FEATURES = RNG.normal(size=(20, 3)).round(3), RNG.normal(size=(30, 20)).round(3)
DISTANCES = cdist(POINTS[:6], POINTS[:6]).round(4)


@pytest.fixture
def table(tmp_path):
    def save(rows, name="table.csv", **dialect):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(rows)
        (tmp_path / name).write_text(text.getvalue(), newline="")
        return tmp_path / name

    return save


def numbered(numbers, rows):
    return [[number, *row] for number, row in zip(numbers, np.asarray(rows).tolist(), strict=False)]


@pytest.mark.parametrize("numbers", [range(100, 160, 3), RNG.permutation(900) + 1, [*range(5, 24), 7]])
def test_point_numbers_with_gaps_are_no_coordinate(table, numbers):
    assert np.array_equal(gwkit.load(table(numbered(numbers, POINTS))).points, POINTS)


def test_a_doubtful_first_column_gets_a_warning(table):
    with pytest.warns(gwkit.GwkitWarning, match="columns 2 to 4 .* --columns"):
        assert np.array_equal(gwkit.load(table(numbered([1001, 1002, 1005], POINTS))).points, POINTS[:3])
    for rows in numbered(range(7, 200, 5), (100 * POINTS).round()), numbered(range(1, 21), POINTS[:, :2]):
        with pytest.warns(gwkit.GwkitWarning, match="column 1 may be x"):
            gwkit.load(table(rows))


@pytest.mark.parametrize(("stem", "count"), [("PC", 8), ("gene_", 20), ("UMAP ", 2), ("coords_", 5)])
def test_a_numbered_series_is_kept_whole(table, stem, count):
    header = ["", *(f"{stem}{at + (stem != 'coords_')}" for at in range(count)), "cluster"]
    rows = [[f"cell {at}", *row, at % 3] for at, row in enumerate(FEATURES[:, :count].tolist())]
    assert np.array_equal(gwkit.load(table([header, *rows])).points, FEATURES[:, :count])


def test_unnamed_columns_are_kept_or_missed_aloud(table):
    assert np.array_equal(gwkit.load(table(FEATURES)).points, FEATURES)
    with pytest.warns(gwkit.GwkitWarning, match="5 more .* --columns"):
        assert gwkit.load(table(FEATURES[:, :8])).points.shape == (30, 3)
    assert gwkit.load(table(FEATURES[:, :4], "intensity.xyz")).points.shape == (30, 3)


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [("all", [0, 1, 2, 3]), ("2-4", [1, 2, 3]), ("4, 1", [3, 0]), ("Mass-Age", [1, 2, 3]), (["age", 1], [3, 0])],
)
def test_chosen_columns(table, columns, chosen):
    path = table([["Length (mm)", "Mass", "Girth", "Age"], *FEATURES[:, :4]])
    assert np.array_equal(gwkit.load(path, columns).points, FEATURES[:, chosen])


@pytest.mark.parametrize("columns", ["1", "1,1", "0,1", "1,9", "x,y", "3-1", "", "1,(("])
def test_wrong_columns_are_refused(table, columns):
    with pytest.raises(gwkit.InputError, match=r"table\.csv: columns .*; give names"):
        gwkit.load(table(POINTS), columns)


def test_the_commands_take_columns(table, command, assets):
    path = table(FEATURES[:, :6])
    assert "30 in 6D" in command("info", path, "--columns", "all").stdout
    assert (
        "100.0% of 30"
        in command("match", path, path, "--columns", "1-4", "--columns", "4,3,2,1", "--allow-mirror").stdout
    )
    assert "applies to text tables" in command("info", assets / "a.ply", "--columns", "all").stderr


@pytest.mark.parametrize("word", ["NA", "n/a", "#N/A", "NaN", "<NA>", "NULL"])
@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("delimiter", ", \t;")
def test_a_missing_point_keeps_its_number(table, word, row, delimiter):
    rows, expected = POINTS.tolist(), POINTS.copy()
    rows[row], expected[row] = [word] * 3, np.nan
    labelled = [[f"p{at}", *cells] for at, cells in enumerate(rows)]
    for each in rows, [[*"xyz"], *rows], labelled, [["name", *"xyz"], *labelled]:
        assert np.array_equal(gwkit.load(table(each, delimiter=delimiter)).points, expected, equal_nan=True)


def test_empty_cells(table):
    rows = [["name", *"xyz"], ["nasion", "", "", ""], *numbered("abc", POINTS)]
    assert gwkit.load(table(rows)).finite.tolist() == [False, True, True, True]
    with pytest.warns(gwkit.GwkitWarning, match="line 2 has only separators"):
        assert len(gwkit.load(table([[*"xyz"], ["", "", ""], *POINTS]))) == 20
    with pytest.raises(gwkit.InputError, match="line 2: '-' in column 1"):
        gwkit.load(table([[*"xyz"], [*"---"], *POINTS]))


@pytest.mark.parametrize("header", [[], [["name\nof point", *"xyz"]]])
def test_a_quoted_line_break_stays_in_its_row(table, header):
    rows = numbered(["left\near", 'b "2"\n\n1,2,3', *"cdef"], POINTS)
    assert np.array_equal(gwkit.load(table(header + rows)).points, POINTS[:6])
    assert as_landmarks(table(header + rows), "").names[0] == "left ear"
    with pytest.raises(gwkit.InputError, match=f"line {10 + 2 * len(header)}: 'oops'"):
        gwkit.load(table([*header, *rows, ["g", 1, "oops", 3]]))


def test_landmark_names_survive_a_code_page_and_a_total(tmp_path):
    (path := tmp_path / "a.csv").write_bytes("name,x,y,z\nHöhe,1,2,3\nb,4,5,6.5\nTotal,5,7,9.5\n".encode("cp1252"))
    assert as_landmarks(path, "").names == ["Höhe", "b"]


@pytest.mark.parametrize("labels", [range(6), range(1, 7), [17, 4, 250, 9, 31, 8], [f"cat {at}" for at in range(6)]])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
def test_a_labelled_matrix_is_a_matrix(table, labels, quoting):
    labels = list(map(str, labels))
    rows = numbered(labels, DISTANCES)
    for each in [["", *labels], *rows], [labels, *rows], [labels, *DISTANCES.tolist()], rows, [["id", *labels], *rows]:
        path = table(each, quoting=quoting)
        assert np.array_equal(recognised_distances(path, "d"), DISTANCES)
        assert np.array_equal(as_distances(path, "d"), DISTANCES)


@pytest.mark.parametrize("gap", ["", "NA", "nan", "inf"])
@pytest.mark.parametrize("places", [[(1, 2), (2, 1)], [(0, 5)], [(at, at) for at in range(6)]])
def test_a_matrix_with_a_missing_entry_is_refused(table, gap, places):
    rows = DISTANCES.tolist()
    for row, column in places:
        rows[row][column] = gap
    for each in rows, [["", *range(6)], *([at, *row] for at, row in enumerate(rows))]:
        with pytest.raises(gwkit.InputError, match=r"is (NaN or )?infinite"):
            gwkit.match(table(each), DISTANCES)


def test_similarities_and_adjacency_get_a_word():
    with pytest.warns(gwkit.GwkitWarning, match="similarities"):
        assert recognised_distances(np.exp(-DISTANCES), "d") is None
    with pytest.warns(gwkit.GwkitWarning, match="shortest_path"):
        recognised_distances(np.eye(6, k=1) + np.eye(6, k=-1), "d")


def test_a_gzipped_matrix(table, tmp_path):
    (path := tmp_path / "d.csv.gz").write_bytes(gzip.compress(table(DISTANCES).read_bytes()))
    assert np.array_equal(recognised_distances(path, "d"), DISTANCES)

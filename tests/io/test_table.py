"""Tables as people save them."""

import numpy as np
import pytest

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.tables.table import read_table

POINTS = [[1.5, -2, 300], [0.25, 5, 6]]
CLEAN = "x,y,z\n1.5,-2,3e2\n0.25,5,6\n"


def points(data):
    table = read_table(data.encode() if isinstance(data, str) else data)
    return table.numbers(table.named("x", "y", "z") or table.numeric)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert points(f"Relevé à 3 m\n{CLEAN}".replace("\n", end).encode(encoding)).tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "  1.5  -2\t300\n\n0.25 5 6",
        "1.5\t\t-2\t300\n0.25\t5\t\t6",
        "1.5, -2, 300,\n,,,\n.25, +5, 6.,\n",
        "sep=;\nX;Y;Z;\n1,5;-2;300;\n0,25;5;6;\n",
        "1,5 -2,0 300,0\n0,25 5,0 6,0\n",
        '"x","y","z"\n"1,5","-2","300"\n"0,25", "5", "6"\n',
        'Z [m],Note,X (m),Y\n300,"a, ""b"" #1",1.5,-2\n6,,0.25,5\n',
        "Scan 12\nz y x\nmm mm mm\n300 -2 1.5 # first\n// skipped\n% too\n6 5 0.25\n",
        "# columns: z, y, x\n300 -2 1.5\n6 5 0.25\n",
        "//Z Y X\n2\n300 -2 1.5\n6 5 0.25\n",
        "left ear 1.5 -2 300\nvoilà 0.25 5 6 a note\n",
        "Point #1,1.5,-2,300\nPoint #2,0.25,5,6\n",
        "name\tx\ty\tz\tday\nleft ear\t1,5\t-2\t300\t2024-01-02\n\t0,25\t5\t6\t2024-01-03\n",
        '# a 12" part\n1.5|-2|300\n0.25|5|6\n',
    ],
)
def test_layouts(text):
    assert points(text).tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: there is no row of numbers"),
        ("x,y,z\n", "line 1: there is no row of numbers"),
        ("1 2 3\n\0\0\1 4", "line 2: binary data"),
        ("1 2 3\n\n4 5 6\n7 8\n", "line 4: column 3 is empty"),
        ("1 2\n4 5 6\n7 8 9\n", "line 1: column 3 is empty"),
        ("x,y,z\n1,oops,3\n4,5,6\n7,8,9\n", "line 2: 'oops' in column 2"),
        ("1,2,3\n4,5,6\n7,8,9,5\n", "line 3: there are more numbers"),
        ("1,2,3\n4,5,6\nend\n", "line 3: 'end' in column 1"),
        ("1\t2\n3\t1,234\n", "line 2: the mark in '1,234' may be for decimals or thousands"),
        ("1;0,5\n1.000;0,25\n", "line 2: the mark in '1.000'"),
        ("x,y,z\n1,2,3\n#DIV/0!,5,6\n7,8,9\n", "line 3: '#DIV/0!' in column 1"),
        ("#REF!,2,3\n4,5,6\n7,8,9\n", "line 1: '#REF!' in column 1"),
        ("1.234,5;2,5\n1.235,5;3,5\n", "line 1: '1.234,5' in column 1 .* thousands"),
        ("x,y,z\n1,5,2,5,3,5\n", "line 2: 6 numbers stand under 3 names"),
    ],
)
def test_faults_name_the_line_and_cause(text, message):
    with pytest.raises(FormatFault, match=message):
        points(text)


def test_a_long_table_is_exact_and_its_faults_are_placed():
    expected = np.random.default_rng(0).normal(size=(40_000, 3))
    lines = [";".join(map(repr, row)).replace(".", ",") for row in expected.tolist()]
    lines.insert(20_000, "# halfway")
    assert np.array_equal(points("\n".join(lines)), expected)
    lines[33_333] = "1;?;3"
    with pytest.raises(FormatFault, match="line 33334: "):
        points("\n".join(lines))

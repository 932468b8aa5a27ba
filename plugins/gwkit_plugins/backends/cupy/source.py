"""The kernels' CUDA source, and the grids that they expect."""

from functools import cache
from importlib.resources import files

BLOCK, WARP = 256, 32
REALS = {"float64": "double", "float32": "float"}
OPTIONS = ("--std=c++17",)
OPERATIONS_PER_LAUNCH = 10**9  # a GPU that drives a display kills long kernels
_FILES = "common", "gradient", "power", "pairs", "reductions", "sweep", "pricing"
_MOST_GRID_ROWS = 65_535  # CUDA's limit on gridDim.y

Grid = tuple[int, int]


@cache
def source(precision: str) -> str:
    """All files as one text. CuPy's cache would not notice a change in a file that is included."""
    header = f"typedef {REALS[precision]} real;\n#define BLOCK {BLOCK}\n#define WARP {WARP}\n"
    folder = files(__package__) / "kernels"
    return header + "".join((folder / f"{name}.cu").read_text(encoding="utf-8") for name in _FILES)


def thread_each(count: int, rows: int = 1) -> Grid:
    """A thread for each of `count` columns or entries. Kernels loop over any `rows` beyond the grid."""
    return max(-(-count // BLOCK), 1), min(rows, _MOST_GRID_ROWS)


def warp_each(rows: int) -> Grid:
    return thread_each(rows * WARP)


def block_per_strip(columns: int) -> Grid:
    """A block for each WARP columns."""
    return -(-columns // WARP), 1

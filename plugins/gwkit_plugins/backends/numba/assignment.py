"""The linear step when all points weigh the same: an assignment, by shortest augmenting paths.

On a few dozen points this takes half the simplex's time. SciPy's solver cannot be called from compiled code.
"""

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.interfaces import Floats, Indices

MOST_COLUMNS = 512


@kernel
def assigned_rows(cost: Floats, prices: Floats) -> Indices:
    """For each column its row, or -1, such that every row has a column and the total cost is least.

    Costs must not be negative, nor rows outnumber columns. `prices` of the columns are updated; they must start
    at 0 unless the matrix is square, in which case those of a similar matrix save most of the work.
    """
    columns = cost.shape[1]
    holder, came_from, visited = np.full(columns, -1), np.empty(columns, np.int64), np.empty(columns, np.int64)
    distance, open_prices, reached = np.empty(columns), np.empty(columns), np.empty(columns)
    bits = distance.view(np.int64)
    for new_row in range(len(cost)):
        for column in range(columns):
            distance[column], open_prices[column] = np.inf, prices[column]
        row, via, offset, count = new_row, -1, 0.0, 0
        while row >= 0:
            via = _relax(cost[row], open_prices, offset, via, distance, came_from, bits)
            visited[count], reached[count], row, count = via, distance[via], holder[via], count + 1
            offset = distance[via] - (cost[max(row, 0), via] + prices[via])
            distance[via] = open_prices[via] = np.inf
        for step in range(count):
            prices[visited[step]] += max(reached[count - 1] - reached[step], 0.0)
        while via >= 0:
            holder[via] = holder[came_from[via]] if came_from[via] >= 0 else new_row
            via = came_from[via]
    return holder


@helper
def _relax(
    line: Floats, prices: Floats, offset: float, via: int, distance: Floats, came_from: Indices, bits: Indices
) -> int:
    """Shorten the distances through one row, and return the nearest column.

    Non-negative floats order as their bits do. With the index in the last ones, the search vectorises.
    """
    for column in range(len(line)):
        length, so_far, earlier = offset + line[column] + prices[column], distance[column], came_from[column]
        came_from[column] = via if length < so_far else earlier
        distance[column] = length if length < so_far else so_far
    nearest = np.iinfo(np.int64).max
    for column in range(len(line)):
        nearest = min(nearest, bits[column] & -MOST_COLUMNS | column)
    return nearest & (MOST_COLUMNS - 1)

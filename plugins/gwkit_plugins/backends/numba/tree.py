"""The simplex basis: a spanning tree over rows and columns, and the pivot that changes it.

Rows are the nodes below `first_column`, and flow runs from rows to columns. The tree is kept strongly
feasible (an arc without flow always has its row as the child), which rules out cycling.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwkit.compiled import helper, kernel
from gwkit.interfaces import Floats

# Unsigned, so that compiled indexing skips the test for negative numbers.
Nodes = NDArray[np.uint32]


class Tree(NamedTuple):
    """Each array has one entry for each node, and a last one for the root's parent, which comes before it."""

    first_column: int
    nodes: int  # how many are in the tree; those without mass are left out
    parent: Nodes
    size: Nodes  # of the node's subtree
    after: Nodes  # the next node in depth-first order, which closes into a ring
    before: Nodes
    last: Nodes  # of the node's subtree, in that order
    flow: Floats  # on the arc to the parent
    potential: Floats  # an arc's reduced cost is cost - potential[row] + potential[column]
    row_path: Nodes  # scratch: the cycle of the pivot in hand, from its row up to just below the apex
    column_path: Nodes


@kernel
def planted(rows: Nodes, columns: Nodes, masses: Floats, first_column: int) -> Tree:
    """A first basis, which pours the rows into the columns in the order given."""
    slots = len(masses) + 1
    links, values = np.zeros((7, slots), np.uint32), np.zeros((2, slots))
    nodes = len(rows) + len(columns)
    tree = Tree(
        first_column, nodes, links[0], links[1], links[2], links[3], links[4], values[0], values[1], links[5], links[6]
    )
    _north_west_corner(tree, rows, columns, masses)
    return tree


@helper
def _north_west_corner(tree: Tree, rows: Nodes, columns: Nodes, masses: Floats) -> None:
    sentinel = len(tree.parent) - 1
    row, column, newest = 0, 0, columns[0]
    supply, demand = masses[rows[0]], masses[columns[0]]
    tree.parent[rows[0]], tree.parent[newest], tree.after[sentinel] = sentinel, rows[0], rows[0]
    _link(tree, rows[0], newest)
    while True:
        rows_left, columns_left = row + 1 < len(rows), column + 1 < len(columns)
        # A column gets flow even when rounding has emptied the last row.
        poured = demand if newest >= tree.first_column and not rows_left else min(supply, demand)
        tree.flow[newest] = poured
        supply, demand = max(supply - poured, 0.0), demand - poured
        previous = newest
        if rows_left and (supply == 0 or not columns_left):
            row += 1
            newest, supply = rows[row], masses[rows[row]]
            tree.parent[newest] = columns[column]
        elif columns_left:
            column += 1
            newest, demand = columns[column], masses[columns[column]]
            tree.parent[newest] = rows[row]
        else:
            break
        _link(tree, previous, newest)
    _link(tree, newest, rows[0])
    _measure_subtrees(tree, newest)


@helper
def _measure_subtrees(tree: Tree, final: Any) -> None:
    for node in range(len(tree.size)):
        tree.size[node], tree.last[node] = 1, node
    node = final
    for _ in range(tree.nodes - 1):
        above = tree.parent[node]
        if tree.size[above] == 1:
            tree.last[above] = tree.last[node]
        tree.size[above] += tree.size[node]
        node = tree.before[node]


@helper
def pivot(tree: Tree, row: Any, column: Any, reduced_cost: float) -> None:
    """Bring the arc into the tree, push flow round the cycle it closes, and drop the arc that empties."""
    rows, columns = _trace_cycle(tree, row, column)
    own, own_length, other, other_length, change = tree.row_path, rows, tree.column_path, columns, reduced_cost
    # Flow falls on every second arc of each path. Of those that run dry, the last one round the cycle leaves.
    place, pushed = _least_flow(tree, own, rows, False)
    column_place, column_flow = _least_flow(tree, other, columns, True)
    inner, outer = row, column
    if column_flow <= pushed:
        own, own_length, other, other_length, change = other, columns, own, rows, -reduced_cost
        place, pushed, inner, outer = column_place, column_flow, column, row
    if pushed > 0:
        _push(tree, own, own_length, pushed)
        _push(tree, other, other_length, pushed)
    top = own[place]
    moved = tree.size[top]
    _resize(tree, own, place + 1, own_length, -np.int64(moved))
    _resize(tree, other, np.int64(0), other_length, np.int64(moved))
    _cut(tree, top)
    tail = _turn_over(tree, inner, top)
    _graft(tree, inner, tail, outer)
    tree.flow[inner] = pushed
    others = tree.nodes - moved
    if moved <= others:
        _raise_potentials(tree, inner, tail, moved, change)
    else:
        _raise_potentials(tree, tree.after[tail], outer, others, -change)


@helper
def _trace_cycle(tree: Tree, row: Any, column: Any) -> tuple[Any, Any]:
    """Fill both paths and return their lengths. Which side climbs is unpredictable, so nothing branches on it."""
    rows = columns = np.uint64(0)
    while row != column:
        lower, above_row, above_column = tree.size[row] < tree.size[column], tree.parent[row], tree.parent[column]
        tree.row_path[rows], tree.column_path[columns] = row, column
        rows, columns = rows + np.uint64(lower), columns + np.uint64(not lower)
        row, column = above_row if lower else row, column if lower else above_column
    return np.int64(rows), np.int64(columns)


@helper
def _least_flow(tree: Tree, path: Nodes, length: int, last_of_ties: bool) -> tuple[int, float]:
    found, least = 0, np.inf
    for place in range(0, length, 2):
        flow = tree.flow[path[place]]
        if flow < least or (last_of_ties and flow == least):
            found, least = place, flow
    return found, least


@helper
def _push(tree: Tree, path: Nodes, length: int, amount: float) -> None:
    for place in range(length):
        amount = -amount
        tree.flow[path[place]] += amount


@helper
def _resize(tree: Tree, path: Nodes, start: Any, stop: int, growth: Any) -> None:
    for place in range(np.uint64(start), np.uint64(stop)):
        tree.size[path[place]] += growth


@helper
def _link(tree: Tree, first: Any, second: Any) -> None:
    tree.after[first], tree.before[second] = second, first


@helper
def _replace_last(tree: Tree, node: Any, old_last: Any, new_last: Any) -> None:
    while tree.last[node] == old_last:
        tree.last[node] = new_last
        node = tree.parent[node]


@helper
def _cut(tree: Tree, top: Any) -> None:
    previous, end = tree.before[top], tree.last[top]
    _link(tree, previous, tree.after[end])
    _replace_last(tree, tree.parent[top], end, previous)


@helper
def _turn_over(tree: Tree, root: Any, top: Any) -> Any:
    """Make `root` the root of the subtree cut off at `top`. Returns its last node in the new order."""
    total, child, node = tree.size[top], root, tree.parent[root]
    child_before, child_last, child_size, flow = (
        tree.before[root],
        tree.last[root],
        tree.size[root],
        tree.flow[root],
    )
    child_after, tail = tree.after[child_last], child_last
    while child != top:
        node_before, node_last, above = tree.before[node], tree.last[node], tree.parent[node]
        # What is left of the node's subtree lies on both sides of the child's; append both stretches.
        _link(tree, tail, node)
        tail = child_before
        if node_last != child_last:
            node_after = tree.after[node_last]
            _link(tree, tail, child_after)
            tail, child_after = node_last, node_after
        tree.parent[node] = child
        tree.flow[node], flow = flow, tree.flow[node]
        tree.size[node], child_size = total - child_size, tree.size[node]
        child, child_before, child_last, node = node, node_before, node_last, above
    while child != root:
        tree.last[child] = tail
        child = tree.parent[child]
    tree.size[root], tree.last[root] = total, tail
    return tail


@helper
def _graft(tree: Tree, root: Any, tail: Any, onto: Any) -> None:
    _link(tree, tail, tree.after[onto])
    _link(tree, onto, root)
    tree.parent[root] = onto
    _replace_last(tree, onto, onto, tail)


@helper
def _raise_potentials(tree: Tree, first: Any, last: Any, count: int, change: float) -> None:
    """Walks in from both ends, since each step must wait for the link before it to load."""
    for _ in range(count // 2):
        tree.potential[first] += change
        tree.potential[last] += change
        first, last = tree.after[first], tree.before[last]
    if count % 2:
        tree.potential[first] += change

"""Sets of pairs that agree with each other, grown from many seeds: the starts for a descent on a support.

With the loss capped at t, two pairs agree by 1 - loss / t, and PGW's objective rewards a plan whose pairs agree on
average by more than 1 - 2 lam / t. From each seed, pairs are added while they do, those first that share the most
agreeing neighbours with it. Full Frank-Wolfe steps with a greedy linear step follow.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Polytope

_STEPS = 2  # of Frank-Wolfe; the exact descent that follows does the rest
_BANDS = 4  # of seeds, whatever the number of threads, so that the result does not depend on it
_WORK = 3 * 10**7  # entries read in one band: a few hundredths of a second
_MOST_ENTRIES = 10**5  # of one band's sets, beyond one whole set


class _Pairs(NamedTuple):
    """The agreements in compressed rows; each pair's two points, numbered together; and those points' caps."""

    starts: Indices
    others: Indices
    agreements: Floats
    ends: Indices
    caps: Floats


class _Set(NamedTuple):
    """The set being grown. `pull` is each pair's agreement with it, and `used` each point's mass in it."""

    members: Indices
    masses: Floats
    pull: Floats
    used: Floats


def consistent_sets(agreements: csr_array, pairs: Indices, polytope: Polytope, least_agreement: float) -> csr_array:
    """A row of masses on the pairs for each set, within the polytope's caps. Those that agree most come first.

    Args:
        agreements: (k, k), symmetric, from 0 to 1, with 1 on the diagonal.
    """
    points, ends = np.unique(pairs + np.array([0, len(polytope.row_caps)]), return_inverse=True)
    caps = np.append(polytope.row_caps, polytope.column_caps)[points]
    starts, others = agreements.indptr.astype(np.int64), agreements.indices.astype(np.int32, copy=False)
    packed = _Pairs(starts, others, agreements.data.astype(np.float32, copy=False), ends.reshape(-1, 2), caps)
    # A fixed shuffle: the pairs that agree with most others lie on planes, and would use up the work.
    seeds, count = np.random.default_rng(0).permutation(len(pairs)), len(pairs)

    def grown(band: int) -> tuple[csr_array, Floats]:
        own = np.ascontiguousarray(seeds[band::_BANDS])
        work = _Set(np.zeros(count, np.int64), np.zeros(count), np.zeros(count), np.zeros(len(caps)))
        sizes, scores = np.zeros(len(own) + 1, np.int64), np.zeros(len(own))
        members, masses = np.zeros(_MOST_ENTRIES + count, np.int64), np.zeros(_MOST_ENTRIES + count)
        found = _grow(packed, own, least_agreement, polytope.largest_mass, work, sizes, members, masses, scores)
        entries = slice(sizes[found])
        return csr_array((masses[entries], members[entries], sizes[: found + 1]), (found, count)), scores[:found]

    sets, scores = zip(*threads.spread(grown, range(_BANDS)), strict=True)
    distinct = np.unique(-np.concatenate(scores).astype(np.float32), return_index=True)[1]
    return csr_array(vstack(sets, format="csr")[distinct])


@kernel
def _grow(
    pairs: _Pairs, seeds: Indices, least: float, most_mass: float, work: _Set,
    sizes: Indices, members: Indices, masses: Floats, scores: Floats,
) -> int:  # fmt: skip
    """Fills the last four with the sets, as compressed rows and their sums of agreement, and returns how many."""
    taken, found, read = np.zeros(len(pairs.ends), np.bool_), 0, 0
    for seed in seeds:
        if taken[seed] or read > _WORK or sizes[found] > _MOST_ENTRIES:
            continue
        near = pairs.others[pairs.starts[seed] : pairs.starts[seed + 1]]
        for entry in range(pairs.starts[seed], pairs.starts[seed + 1]):
            read += _add_pull(pairs, pairs.others[entry], pairs.agreements[entry], work.pull)
        rank, order = np.empty(len(near)), np.empty(len(near), np.int64)
        for place in range(len(near)):
            rank[place] = work.pull[near[place]] * pairs.agreements[pairs.starts[seed] + place]
        size = 0
        for step in range(1 + _STEPS):
            _sort_descending(rank, order)
            _clear(pairs, work, size)
            size, mass = 0, 0.0
            for position in order:
                pair, (row, column) = near[position], pairs.ends[near[position]]
                room = min(pairs.caps[row] - work.used[row], pairs.caps[column] - work.used[column], most_mass - mass)
                if room > 1e-12 * most_mass and (rank[position] >= least if step else work.pull[pair] >= least * mass):
                    work.members[size], work.masses[size] = pair, room
                    work.used[row], work.used[column] = work.used[row] + room, work.used[column] + room
                    size, mass = size + 1, mass + room
                    read += _add_pull(pairs, pair, room, work.pull)
            for place in range(len(near)):
                rank[place] = work.pull[near[place]] / mass if size else 0.0
        for member in range(size):
            pair, at = work.members[member], sizes[found] + member
            members[at], masses[at], taken[pair] = pair, work.masses[member], True
            scores[found] += work.masses[member] * work.pull[pair] / most_mass**2
        sizes[found + 1] = sizes[found] + size
        found += 1 if size else 0
        _clear(pairs, work, size)
    return found


@helper
def _add_pull(pairs: _Pairs, pair: int, weight: float, pull: Floats) -> int:
    for entry in range(np.uint64(pairs.starts[pair]), np.uint64(pairs.starts[pair + 1])):
        pull[np.uint32(pairs.others[entry])] += weight * pairs.agreements[entry]
    return pairs.starts[pair + 1] - pairs.starts[pair]


@helper
def _clear(pairs: _Pairs, work: _Set, size: int) -> None:
    for pair in range(len(work.pull)):
        work.pull[pair] = 0.0
    for member in range(size):
        work.used[pairs.ends[work.members[member], 0]] = work.used[pairs.ends[work.members[member], 1]] = 0.0


@helper
def _sort_descending(keys: Floats, order: Indices) -> None:
    """Shell's sort of the places. Numba takes seconds to compile np.argsort, and the lists are short."""
    for place in range(len(order)):
        order[place] = place
    gap = len(order)
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for last in range(gap, len(order)):
            moved, place = order[last], last
            while place >= gap and keys[order[place - gap]] < keys[moved]:
                order[place], place = order[place - gap], place - gap
            order[place] = moved

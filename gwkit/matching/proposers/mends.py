"""The proposers that start from the best match that bends, and solve a part of it again."""

from dataclasses import replace

import numpy as np

from gwkit.matching.candidate import Candidate, all_refined
from gwkit.matching.nonrigid import mending, seeds
from gwkit.matching.nonrigid.elastic import grown_from
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.proposers.nonrigid import fitted_to, surfaces_under
from gwkit.matching.search import Search
from gwkit.solvers.anchors import Anchors


def worst_regions(search: Search) -> list[Candidate]:
    """Between two parts, the regions with least support are the overlap's edges, which a freed limb may not regain."""
    best = search.of_kind(SurfaceCandidate)[0]
    return [] if best.pair.both_open else [*grown_from(best.surfaces, mending.without_worst_regions(best))]


def other_direction(search: Search) -> list[Candidate]:
    """With the other mesh bending. A limb of it that nothing covered then looks for a place."""
    return [*_reversed(search.of_kind(SurfaceCandidate)[0])]


def same_hand(search: Search) -> list[Candidate]:
    """A mirror image may lead only because it has been mended, or because a limb of its rival is astray."""
    rivals = [each for each in search.of_kind(SurfaceCandidate) if not each.mirrored][:1]
    return [each for rival in rivals for mend in (_reversed, _with_limbs_laid) for each in mend(rival)]


def _reversed(best: SurfaceCandidate) -> list[SurfaceCandidate]:
    surfaces = best.surfaces.reversed
    found = grown_from(surfaces, mending.without_faults(surfaces, best)) if best.task.meshes else []
    return [*found, *(laid for each in found for laid in _with_limbs_laid(each))]


def loose_limbs(search: Search) -> list[Candidate]:
    return [*_with_limbs_laid(search.of_kind(SurfaceCandidate)[0])]


def anchored_again(search: Search) -> list[Candidate]:
    """The discrepancy places what is faulty anew, by its distances from what is not."""
    best = search.of_kind(SurfaceCandidate)[0]
    pair = best.pair if best.pair.moving.area <= best.pair.fixed.area else best.surfaces.reversed.pair
    held, partner = best.held(pair)
    own = np.flatnonzero(held)[: 3 * search.config.anchors.count]
    start = Anchors(own, pair.fixed.nearest_samples(pair.fixed.samples)[partner[own]], search.config.anchors.tolerance)
    return all_refined(fitted_to(search, search.once(NonRigidPair.of, pair.hypothesis), [start])) if len(own) else []


def fitted_scale(search: Search) -> list[Candidate]:
    """The best match, grown again at the scale that its own pairs have."""
    best = search.of_kind(SurfaceCandidate)[0]
    # Where both shapes have parts left over, a new scale also buys a new overlap.
    is_free = max(best.evidence.overlap) < search.config.hypotheses.complete
    hypothesis = replace(
        best.pair.hypothesis, scale=best.fitted_scale, searched=best.pair.hypothesis.searched or is_free
    )
    surfaces = surfaces_under(search, hypothesis)
    return [*grown_from(surfaces, seeds.from_candidate(surfaces, best))] if surfaces else []


def _with_limbs_laid(candidate: SurfaceCandidate) -> list[SurfaceCandidate]:
    """Between two parts, a loose limb is mostly one that the other lacks."""
    start = None if candidate.pair.both_open else mending.onto_uncovered(candidate)
    return grown_from(candidate.surfaces, start) if start else []

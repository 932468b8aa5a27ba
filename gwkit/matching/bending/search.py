"""Places anchors, fits a surface along each plan, and grows the best fits; more widely while none convinces."""

from collections.abc import Sequence

from gwkit.matching.bending import hypotheses
from gwkit.matching.bending.anchors import anchor_starts
from gwkit.matching.bending.distances import fit_by_distances
from gwkit.matching.bending.elastic import fit_elastically
from gwkit.matching.bending.grow import GrownPlan, grown
from gwkit.matching.bending.grown import grown_candidate
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.plans import geodesic_plans
from gwkit.matching.bending.seeds import contenders, local_starts, start_from
from gwkit.matching.bending.surfaces import is_part, surface_pair
from gwkit.matching.candidate import Candidate
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.selection import PLAUSIBLE_MISFIT, Grade, grade, select

_FIRST_GROWN = 2  # elastic candidates: a match and its rival, such as front for back


def search(prepared: PreparedPair, transforms: Sequence[Candidate]) -> list[Candidate]:
    """`transforms` are the rigid search's candidates."""
    if prepared.task.options.rigid:
        return []
    found = list(transforms)
    for pairs in hypotheses.likeliest, hypotheses.equally_likely:
        if grade(found) < Grade.CONVINCING:
            found += from_anchors(prepared, pairs(prepared), found)
    found += _grown_from_fits(prepared, found, _FIRST_GROWN)
    if grade(found) < Grade.CONVINCING or (grade(found) < Grade.FLAWLESS and _fits_easily(select(found))):
        found += _grown_from_patches(prepared, found)
    if grade(found) < Grade.CONVINCING:
        found += from_anchors(prepared, hypotheses.second_likeliest(prepared), found)
    if _needs_more_anchors(found):
        bent = [each for each in found if each.provisional]
        best = [pair] if bent and isinstance(pair := select(bent).pair, BendingPair) else []
        found += from_anchors(prepared, list(dict.fromkeys([*hypotheses.likeliest(prepared), *best])), found, True)
    if _needs_more_anchors(found):
        found += _grown_from_fits(prepared, found, prepared.config.solve.finalists)
    if grade(found) < Grade.PLAUSIBLE:
        found += from_anchors(prepared, hypotheses.inside_out(prepared), found)
    if grade(found) < Grade.CONVINCING:
        found += from_anchors(prepared, hypotheses.parts_in_other_units(prepared), found)
    found += _grown_from_fits(prepared, found, _FIRST_GROWN)
    return found[len(transforms) :]


def from_anchors(
    prepared: PreparedPair, pairs: Sequence[BendingPair], found: Sequence[Candidate], thorough: bool = False
) -> list[Candidate]:
    candidates: list[Candidate] = []
    for pair in pairs:
        if plans := geodesic_plans(pair, anchor_starts(pair, found, thorough)):
            candidates += fit_elastically(pair, plans) or fit_by_distances(pair, plans)
    return candidates


def _needs_more_anchors(found: Sequence[Candidate]) -> bool:
    return grade(found) < Grade.CONVINCING and not (found and select(found).is_beyond_anchors)


def _grown_from_fits(prepared: PreparedPair, found: Sequence[Candidate], count: int) -> list[Candidate]:
    used = [each.plan.start.origin for each in found if isinstance(each.plan, GrownPlan)]
    best, candidates = contenders(found, count), list[Candidate]()
    chosen = [each for each in best if each not in used]
    for pair in dict.fromkeys(each.pair for each in chosen):
        if _may_bend(prepared, found) and (surfaces := surface_pair(prepared, pair)):
            starts = [start_from(surfaces, each, best[0]) for each in chosen if each.pair is pair]
            candidates += map(grown_candidate, grown(surfaces, starts))
    return candidates


def _grown_from_patches(prepared: PreparedPair, found: Sequence[Candidate]) -> list[Candidate]:
    candidates: list[Candidate] = []
    for pair in hypotheses.likeliest(prepared) if _may_bend(prepared, found) else []:
        if surfaces := surface_pair(prepared, pair):
            candidates += map(grown_candidate, grown(surfaces, local_starts(surfaces, _best_rigid(found))))
    return candidates


def _best_rigid(found: Sequence[Candidate]) -> Candidate | None:
    return min((each for each in found if each.between_shapes is not None), key=lambda each: each.cost, default=None)


def _fits_easily(candidate: Candidate) -> bool:
    """Two parts can be forced over each other convincingly, and one view fits a body from in front or behind."""
    if not isinstance(plan := candidate.plan, GrownPlan):
        return isinstance(candidate.pair, BendingPair) and candidate.pair.both_open
    return plan.pair.both_open or plan.surfaces.transposed is not None


def _may_bend(prepared: PreparedPair, found: Sequence[Candidate]) -> bool:
    """Two scans of a scene that fit rigidly would fit better still if they could bend, and wrongly."""
    rigid, task = _best_rigid(found), prepared.task
    if prepared.metric != "geodesic" or any(shape.surface is None for shape in prepared.sampled):
        return False
    if rigid is None or rigid.misfit > PLAUSIBLE_MISFIT or task.meshes:
        return True
    meshes = task.source.faces is not None, task.target.faces is not None
    return not all(
        is_part(shape, is_mesh, prepared.config) for shape, is_mesh in zip(prepared.sampled, meshes, strict=True)
    )

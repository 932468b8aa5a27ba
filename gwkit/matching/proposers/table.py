"""The proposers in the order in which they are tried: the cheap and the likely ones first."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from gwkit.matching.candidate import Candidate
from gwkit.matching.nonrigid.candidate import NonRigidCandidate
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.surfaces import can_grow
from gwkit.matching.proposers import breaks, given, mends, nonrigid, rigid
from gwkit.matching.proposers.nonrigid_scales import differ
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.search import Search
from gwkit.matching.task import Task


class Proposer(NamedTuple):
    """One that is listed twice runs once, unless it `follows` the best candidate and that has changed.

    Attributes:
        kind: of its candidates.
        is_due: whether it is worth its time now.
        finalists: how many of the best rough candidates of that kind are then refined.
        searches: False if it starts from what the user gave.
    """

    propose: Callable[[Search], Sequence[Candidate]]
    kind: type[Candidate]
    is_due: Callable[[Search], bool]
    finalists: int
    follows: bool = False
    searches: bool = True

    def suits(self, task: Task) -> bool:
        is_ruled_out = self.searches and task.prior.insists
        return task.options.rigid in (None, self.kind is RigidCandidate) and not is_ruled_out


def unsure(search: Search) -> bool:
    """Further transforms cost less than further bending, so the search asks more of one before it stops."""
    return search.chance < (search.config.search.certain if rigid_leads(search) else search.config.search.sure)


def may_bend(search: Search) -> bool:
    return search.chance < search.config.search.sure if nearly_rigid(search) else unsure(search)


def has_partners(search: Search) -> bool:
    return search.prepared.task.given_partners is not None


def may_bend_to_partners(search: Search) -> bool:
    return has_partners(search) and may_bend(search)


def unsure_and_touching(search: Search) -> bool:
    return unsure(search) and touching(search)


def touching(search: Search) -> bool:
    task = search.prepared.task
    return task.placement is not None and (task.prior.insists or search.once(given.shapes_touch))


def may_bend_as_told(search: Search) -> bool:
    return search.prepared.task.prior.insists and may_bend(search)


def rigid_leads_in_place(search: Search) -> bool:
    return rigid_leads(search) and touching(search)


def may_bend_in_place(search: Search) -> bool:
    return may_bend(search) and touching(search)


def meshes_may_bend_in_place(search: Search) -> bool:
    """Clouds are mostly scans, which the rigid search settles in less time than their geodesics take."""
    return search.prepared.task.meshes and may_bend_in_place(search)


def poor(search: Search) -> bool:
    return search.chance < search.config.search.poor


def unsure_or_whole(search: Search) -> bool:
    """A whole that fits may fit in other ways too."""
    return unsure(search) or (rigid_leads(search) and search.of_kind(RigidCandidate)[0].overlap.is_complete)


def poor_or_rescaled_scans(search: Search) -> bool:
    """Bending also makes up for a scale that is off, and then hides a rigid pair in another unit."""
    best = grown_leader(search)
    return poor(search) or (
        best is not None and not best.task.meshes and differ(best.pair.hypothesis.scale, 1, search.config)
    )


def rigid_leads(search: Search) -> bool:
    return search.verdict is not None and isinstance(search.verdict.winner, RigidCandidate)


def nearly_rigid(search: Search) -> bool:
    found = search.verdict.winner.evidence.non_rigidity if search.verdict else None
    return found is not None and found < search.config.search.nearly_rigid


def unsure_and_nearly_rigid(search: Search) -> bool:
    return unsure(search) and nearly_rigid(search)


def grown_leader(search: Search) -> SurfaceCandidate | None:
    best = search.verdict and search.verdict.winner
    return best if isinstance(best, SurfaceCandidate) and can_grow(best.pair) else None


def unsure_or_barely_bent(search: Search) -> bool:
    """Two parts that only differ in details may be copies laid wrongly, as a room with its furniture pushed about."""
    best = grown_leader(search)
    return unsure(search) or bool(
        best and best.pair.both_open and best.disproportion < search.config.search.barely_bent
    )


def may_be_mended(search: Search) -> bool:
    return search.chance < search.config.search.certain and grown_leader(search) is not None


def unsure_and_grown(search: Search) -> bool:
    return unsure(search) and may_be_mended(search)


def mirror_leads(search: Search) -> bool:
    return (best := grown_leader(search)) is not None and best.evidence.unwanted_mirror


def may_be_broken(search: Search) -> bool:
    """However sure the model is, since a squeezed part covers the whole."""
    return search.prepared.task.meshes and grown_leader(search) is not None


def off_scale(search: Search) -> bool:
    """Whether the best match's own pairs have another scale than it was made at."""
    if (best := grown_leader(search)) is None or best.task.options.scale:
        return False
    return differ(best.fitted_scale, best.pair.hypothesis.scale, search.config)


def may_bend_or_off_scale(search: Search) -> bool:
    """A match at the wrong scale can convince, and its pairs show only part of the difference."""
    return may_bend(search) or off_scale(search)


_from_given = partial(Proposer, searches=False)
_MENDS = (
    Proposer(mends.other_direction, NonRigidCandidate, may_be_mended, 0, follows=True),
    Proposer(mends.loose_limbs, NonRigidCandidate, may_be_mended, 0, follows=True),
    Proposer(mends.anchored_again, NonRigidCandidate, unsure_and_grown, 0, follows=True),
)
_SLOW_RIGID = rigid.fine_descriptors, rigid.point_pair_votes

PROPOSERS = (
    _from_given(given.rigid_from_partners, RigidCandidate, has_partners, 1),
    _from_given(given.rigid_from_placement, RigidCandidate, unsure_and_touching, 1),
    _from_given(given.slid_to_placement, RigidCandidate, rigid_leads_in_place, 0, follows=True),
    _from_given(given.bent_from_partners, NonRigidCandidate, may_bend_to_partners, 1),
    _from_given(given.bent_from_placement, NonRigidCandidate, meshes_may_bend_in_place, 1),
    Proposer(rigid.landmarks, RigidCandidate, unsure, 1),
    Proposer(rigid.features, RigidCandidate, unsure, 1),
    Proposer(rigid.correlation, RigidCandidate, unsure, 1),
    Proposer(rigid.triangles, RigidCandidate, unsure, 1),
    Proposer(rigid.coarse_descriptors, RigidCandidate, unsure, 1),
    Proposer(rigid.principal_axes, RigidCandidate, unsure_or_whole, 1),
    Proposer(rigid.probed_points, RigidCandidate, unsure, 1),
    Proposer(rigid.other_face, RigidCandidate, rigid_leads, 1, follows=True),
    Proposer(rigid.near_symmetry, RigidCandidate, nearly_rigid, 4, follows=True),
    Proposer(rigid.same_size, RigidCandidate, unsure, 1),
    Proposer(rigid.mirror_image, RigidCandidate, unsure, 1),
    *(Proposer(each, RigidCandidate, unsure_and_nearly_rigid, 4) for each in _SLOW_RIGID),
    _from_given(given.bent_from_placement, NonRigidCandidate, may_bend_in_place, 1),
    _from_given(given.grown_from_placement, NonRigidCandidate, may_bend_in_place, 0),
    _from_given(given.laid_from_placement, NonRigidCandidate, may_bend_as_told, 0),
    Proposer(nonrigid.usual_scales, NonRigidCandidate, may_bend, 2),
    Proposer(nonrigid.other_individuals, NonRigidCandidate, may_bend_or_off_scale, 2),
    Proposer(nonrigid.patches, NonRigidCandidate, may_bend, 2),
    Proposer(nonrigid.forms, NonRigidCandidate, may_bend, 0),
    *(Proposer(each, RigidCandidate, unsure_or_barely_bent, 4) for each in _SLOW_RIGID),
    Proposer(rigid.voted_scale, RigidCandidate, poor_or_rescaled_scans, 4),
    Proposer(nonrigid.unlikely_scales, NonRigidCandidate, poor, 4),
    *[Proposer(mends.fitted_scale, NonRigidCandidate, off_scale, 0, follows=True)] * 3,
    Proposer(mends.same_hand, NonRigidCandidate, mirror_leads, 0),
    *_MENDS,
    Proposer(mends.worst_regions, NonRigidCandidate, may_be_mended, 0),
    *_MENDS,
    Proposer(breaks.same_proportions, NonRigidCandidate, may_be_broken, 0),
    Proposer(breaks.past_caps, NonRigidCandidate, may_be_broken, 0),
    Proposer(rigid.other_face, RigidCandidate, rigid_leads, 1, follows=True),
    Proposer(rigid.near_symmetry, RigidCandidate, nearly_rigid, 4, follows=True),
    _from_given(given.slid_to_placement, RigidCandidate, rigid_leads_in_place, 0, follows=True),
)

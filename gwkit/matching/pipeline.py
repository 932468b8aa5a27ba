"""The stages of `match`, in order, and the tables of its initializers and fits."""

from collections.abc import Sequence
from dataclasses import replace

from gwkit.matching.confidence import assess, outvoted_landmarks, with_landmark_doubt
from gwkit.matching.fits.distances import DistanceFit
from gwkit.matching.fits.elastic import ElasticFit
from gwkit.matching.fits.rigid import RigidFit
from gwkit.matching.hypotheses import scale
from gwkit.matching.initializers.anchor_search import AnchorSearch
from gwkit.matching.initializers.congruent_neighbourhoods import CongruentNeighbourhoods
from gwkit.matching.initializers.features import NearestFeatures
from gwkit.matching.initializers.landmarks import Landmarks
from gwkit.matching.initializers.point_pair_votes import PointPairVotes
from gwkit.matching.initializers.principal_axes import PrincipalAxes
from gwkit.matching.initializers.rigid_anchors import RigidAnchors
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.selection import Grade, grade, select
from gwkit.matching.solving import solve
from gwkit.matching.stages import Candidate, Correspondence, Fit, Hypothesis, Initializer
from gwkit.matching.task import Task
from gwkit.progress import report

# Cheapest first. Each is skipped once the best candidate has the grade beside it.
INITIALIZERS: tuple[tuple[Initializer, Grade | None], ...] = (
    (Landmarks(), None),
    (NearestFeatures(), None),
    (CongruentNeighbourhoods(), None),
    (PrincipalAxes(), None),
    (PointPairVotes(), Grade.FLAWLESS),
    (RigidAnchors(), Grade.FLAWLESS),
    (AnchorSearch(scale.likeliest), Grade.CONVINCING),
    (AnchorSearch(scale.overlapping), Grade.CONVINCING),
    (AnchorSearch(scale.second_likeliest), Grade.PLAUSIBLE),
    (AnchorSearch(scale.likeliest, thorough=True), Grade.CONVINCING),
    (AnchorSearch(scale.inside_out), Grade.PLAUSIBLE),
    (AnchorSearch(scale.parts_in_other_units), Grade.PLAUSIBLE),
)
# The first that can fit a hypothesis does so.
FITS: tuple[Fit, ...] = RigidFit(), ElasticFit(), DistanceFit()


def run(task: Task) -> Correspondence:
    pair = PreparedPair(task)  # prepare
    candidates: list[Candidate] = []
    for done, (initializer, enough) in enumerate(INITIALIZERS):
        if enough is None or grade(candidates) < enough:
            report("Searching", done, len(INITIALIZERS))
            for proposal in initializer.propose(pair, tuple(candidates)):  # propose
                plans = solve(proposal)  # solve
                candidates += _fit(proposal.hypothesis, plans)  # fit
    best = select(candidates)  # select
    if (outvoted := outvoted_landmarks(best)).any():
        return with_landmark_doubt(run(replace(task, known=task.known[~outvoted])), task.known[outvoted])
    report("Refining")
    correspondence = best.extend()  # extend
    return assess(correspondence, candidates)  # assess


def _fit(hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> Sequence[Candidate]:
    if not plans:
        return []
    return next(found for fit in FITS if (found := fit.fit(hypothesis, plans)) is not None)

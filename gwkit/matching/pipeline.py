"""The stages of `match`, in order, and the tables of its initializers and fits."""

from collections.abc import Sequence
from dataclasses import replace

from gwkit.matching.confidence import assess, outvoted_landmarks, with_landmark_doubt
from gwkit.matching.fits.distances import DistanceFit
from gwkit.matching.fits.elastic import ElasticFit
from gwkit.matching.fits.locally_rigid import LocallyRigidFit
from gwkit.matching.fits.rigid import RigidFit
from gwkit.matching.hypotheses import rigid, scale
from gwkit.matching.initializers.anchor_search import AnchorSearch
from gwkit.matching.initializers.congruent_triangles import CongruentTriangles
from gwkit.matching.initializers.descriptor_pairs import DescriptorPairs
from gwkit.matching.initializers.features import NearestFeatures
from gwkit.matching.initializers.landmarks import Landmarks
from gwkit.matching.initializers.other_face import OtherFace
from gwkit.matching.initializers.partial_fits import EarlierFits, LocalPatches
from gwkit.matching.initializers.point_pair_votes import PointPairVotes
from gwkit.matching.initializers.principal_axes import PrincipalAxes
from gwkit.matching.initializers.rigid_anchors import RigidAnchors
from gwkit.matching.initializers.symmetry_breaking import SymmetryBreaking
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.selection import Grade, grade, select
from gwkit.matching.solving.api import solve
from gwkit.matching.stages import Candidate, Correspondence, Fit, Hypothesis, Initializer
from gwkit.matching.task import Task
from gwkit.runtime.progress import report

# Cheapest first. Each is skipped once the best candidate has the grade beside it.
INITIALIZERS: tuple[tuple[Initializer, Grade | None], ...] = (
    (Landmarks(), None),
    (NearestFeatures(), None),
    (DescriptorPairs(), None),
    (CongruentTriangles(), None),
    (PrincipalAxes(rigid.likeliest), None),
    (PointPairVotes(), Grade.FLAWLESS),
    (RigidAnchors(), Grade.FLAWLESS),
    (OtherFace(), None),
    (SymmetryBreaking(), None),
    (PrincipalAxes(rigid.same_size), Grade.CONVINCING),
    (PrincipalAxes(rigid.mirror_image), Grade.CONVINCING),
    (AnchorSearch(scale.likeliest), Grade.CONVINCING),
    (AnchorSearch(scale.equally_likely), Grade.CONVINCING),
    (EarlierFits(), None),
    (LocalPatches(scale.likeliest), Grade.FLAWLESS),
    (AnchorSearch(scale.second_likeliest), Grade.CONVINCING),
    (AnchorSearch(scale.likeliest, thorough=True), Grade.CONVINCING),
    (EarlierFits(thorough=True), Grade.CONVINCING),
    (AnchorSearch(scale.inside_out), Grade.PLAUSIBLE),
    (AnchorSearch(scale.parts_in_other_units), Grade.CONVINCING),
    (EarlierFits(), None),
)
# The first that can fit a hypothesis does so.
FITS: tuple[Fit, ...] = RigidFit(), LocallyRigidFit(), ElasticFit(), DistanceFit()


def run(task: Task, sides: tuple[PreparedShape, PreparedShape]) -> Correspondence:
    pair = PreparedPair(task, sides)  # prepare
    candidates = search(pair, INITIALIZERS)
    best = select(candidates)  # select
    if (outvoted := outvoted_landmarks(best)).any():
        return with_landmark_doubt(run(replace(task, known=task.known[~outvoted]), sides), task.known[outvoted])
    report("Refining")
    correspondence = best.extend()  # extend
    return assess(correspondence, candidates)  # assess


def search(pair: PreparedPair, initializers: Sequence[tuple[Initializer, Grade | None]]) -> list[Candidate]:
    candidates: list[Candidate] = []
    for done, (initializer, enough) in enumerate(initializers):
        if enough is None or grade(candidates) < enough:
            report("Searching", done, len(initializers))
            for proposal in initializer.propose(pair, tuple(candidates)):  # propose
                plans = solve(proposal)  # solve
                candidates += _fit(proposal.hypothesis, plans)  # fit
    return candidates


def _fit(hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> Sequence[Candidate]:
    if not plans:
        return []
    return next(found for fit in FITS if (found := fit.fit(hypothesis, plans)) is not None)

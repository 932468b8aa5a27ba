"""From evidence to chances: a nested logit, whose coefficients `python -m benchmarks.calibrate` fits.

A candidate's utility is a weighted sum of terms of its evidence, and exp(u - v) are the odds of one candidate against
another. The log odds that the best is sound, with no limb astray, are a second such sum, and those that one of its
partners is right a third. A fourth says whether a transform is right, though the shapes may have changed.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import expit

from gwkit.matching.evidence import Evidence
from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure

Terms = Mapping[str, Any]

_FLOOR = 0.02  # of a share, which noise alone accounts for
_USUAL_TEARS = 0.005  # share of the neighbours that part where one limb is torn off
_USUAL_OFFSET = 0.04  # sizes by which a wrong match between two wholes shifts their boundaries
_WHOLENESS = 4  # power on the overlap; a sixth that is missing halves a boundary's say
_ENOUGH_SPREAD = 0.3  # of the normals, which fixes a transform; a whole room has more, but is no better a witness
_USUAL_NON_RIGIDITY = 0.2  # four in five right transforms have less
_CLUTTER = 0.03  # odds that a right transform has any amount, as a scene may be cluttered or have changed
_PLACED = 0.05  # prior odds that two files share a frame, for each factor of e in how exactly they do
_LANDMARKS = 55.0  # utility that missing all of them costs. It is not fitted: they must outweigh any overlap
_SPARED_BY_CHANCE = 1.2  # times; so much better a part of a whole organ or face fits than all of it
_SPARED = 25.0  # utility of a factor of e beyond that, and the most. Not fitted: a factor of 2 pays for a lost third
_TINY = 1e-9
_FAULTS = "moving_tears", "fixed_tears", "missed", "non_rigidity"


@cache
def coefficients() -> dict[str, dict[str, float]]:
    return json.loads(files("gwkit.matching").joinpath("model.json").read_text("utf-8"))


def floored_log(shares: Any) -> Any:
    return np.log(shares + _FLOOR)


def ranking_terms(evidence: Evidence) -> Terms:
    is_rigid, is_bare = evidence.is_rigid, evidence.reciprocal_rank is None
    rank, overlap = 0.0 if is_bare else floored_log(evidence.reciprocal_rank), np.array(evidence.overlap)
    boundary = np.log(np.hypot(1, _USUAL_OFFSET / (evidence.boundary_offset + _TINY)))
    uncovered, placed = floored_log(1 - overlap).mean(), np.log1p(_PLACED / evidence.coincidence)
    slides = is_rigid * geman_mcclure(evidence.normal_spread / _FLOOR)
    is_flat = geman_mcclure((evidence.curving / _ENOUGH_SPREAD) ** 2)
    return {
        "overlap": floored_log(overlap).mean(),
        # The little that is left decides between candidates that cover nearly all. Distances alone do not show it.
        "rigid_uncovered": uncovered * is_rigid,
        "nonrigid_uncovered": uncovered * (not (is_rigid or is_bare)),
        "inlier_ratio": floored_log(evidence.inlier_ratio),
        "rigid_reciprocal_rank": rank * is_rigid,
        "nonrigid_reciprocal_rank": rank * (not is_rigid),
        "normal_spread": floored_log(min(evidence.normal_spread, _ENOUGH_SPREAD)),
        "moving_tears": np.log1p(evidence.tears[0] / _USUAL_TEARS),
        # Where the fixed shape has merged limbs, the right match parts them.
        "fixed_tears": np.log1p(evidence.tears[1] / _USUAL_TEARS),
        "missed": np.log1p(evidence.missed / _FLOOR),
        "bending": evidence.bending,
        # Boundaries belong together only between wholes: two parts were each cut on their own.
        "boundary": boundary * overlap.min() ** _WHOLENESS,
        "non_rigidity": -floored_log(_CLUTTER + 1 / (1 + ((evidence.non_rigidity or 0) / _USUAL_NON_RIGIDITY) ** 2)),
        "placed": placed,
        # Along a tube any slide fits, so a larger overlap is little to set against the placement. A flat shape also
        # slides, but a fit cannot turn it within its plane, so that it stays in place whether it belongs there or not.
        "tube_placed": placed * slides * (1 - is_flat),
        "plane_placed": placed * slides * is_flat,
        "searched_scale": evidence.searched_scale,
        "unwanted_mirror": evidence.unwanted_mirror,
        "rigid": is_rigid,
        "rigid_without_descriptors": is_bare and is_rigid,
        "nonrigid_without_descriptors": is_bare and not is_rigid,
    }


def soundness_terms(evidence: Evidence, utility: float, dispute: float) -> Terms:
    """`dispute` is the most that any rival claims: its chance against this candidate, times the share that differs."""
    terms, worst = ranking_terms(evidence), evidence.worst_region
    return {
        "constant": 1.0,
        "utility": utility,
        "utility_without_descriptors": utility * (evidence.reciprocal_rank is None),
        "dispute": dispute,
        # A transform is right or wrong as a whole.
        "nonrigid_worst_region": 0.0 if worst is None or terms["rigid"] else floored_log(worst),
        "rigid_uncovered": terms["rigid_uncovered"],
        "rigid_normal_spread": terms["normal_spread"] * terms["rigid"],
        **{
            name: terms[name]
            for name in (*_FAULTS, "placed", "rigid", "rigid_without_descriptors", "nonrigid_without_descriptors")
        },
    }


def pose_terms(evidence: Evidence, dispute: float) -> Terms:
    terms = ranking_terms(evidence)
    names = (
        "overlap",
        "rigid_uncovered",
        "inlier_ratio",
        "rigid_reciprocal_rank",
        "normal_spread",
        "non_rigidity",
        "placed",
    )
    return {
        "constant": 1.0,
        "dispute": dispute,
        **{name: terms[name] for name in (*names, "rigid_without_descriptors")},
    }


def partner_terms(local: Floats, log_odds: float) -> Terms:
    """`local` has two rows: around each node, how its partners rank and the share that is doubled."""
    return {"constant": 1.0, "local_rank": local[0], "doubled": np.log1p(local[1] / _FLOOR), "soundness": log_odds}


def utility(evidence: Evidence) -> float:
    return float(_weighted("ranking", ranking_terms(evidence))) - _LANDMARKS * evidence.missed_landmarks


def for_proportions(evidence: Evidence) -> float:
    """What a part gains on the whole that it would replace. It ranks them, and says nothing on either being sound."""
    return _SPARED * float(np.log(np.clip(evidence.spared_stretch / _SPARED_BY_CHANCE, 1, np.e)))


def log_odds(evidence: Evidence, dispute: float = 0.0, despite_change: bool = False) -> float:
    """Of being sound; or, `despite_change`, of being the right transform even if the shapes are no rigid copies."""
    if despite_change:
        return float(_weighted("pose", pose_terms(evidence, dispute)))
    return float(_weighted("soundness", soundness_terms(evidence, utility(evidence), dispute)))


def odds_against(evidence: Evidence, rival: float) -> float:
    """That a transform is wrong, where the best other one has that utility."""
    against = rival - utility(evidence)
    return float(np.exp(-log_odds(evidence, expit(against), despite_change=True)) + np.exp(against))


def partner_log_odds(local: Floats, soundness: float) -> Floats:
    """Between surfaces that bend, of lying within 5 % of the size from the true partner."""
    return _weighted("partner", partner_terms(local, soundness))


def _weighted(part: str, terms: Terms) -> Any:
    return sum(coefficients()[part][name] * term for name, term in terms.items())

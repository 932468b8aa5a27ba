"""The four parts of the model by penalised maximum likelihood, and their figures on suites that they have not seen."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.calibrate.recording import Entry, Recording
from benchmarks.pages import table
from benchmarks.pairs.scores import CLEARLY_RIGHT, RIGHT, Accuracy
from gwkit.matching import model
from gwkit.matching.config import Config
from gwkit.numerics.arrays import Floats, Indices

Weights = dict[str, float]

_OF_PLACEMENT = "placed", "tube_placed", "plane_placed"
_RIDGE = 0.015  # on each squared coefficient, against a pair's log likelihood; it only keeps rare terms finite
_SAMPLING_ERROR = 0.2  # below which two errors are alike
_ASTRAY, _WRONG = 1.5, 2.0  # log merit that a limb astray costs, and a wrong match besides
_LEAST_MERIT = 0.05  # share of the best, so that a few pairs which no evidence decides do not flatten the fit
_BENDS = 0.8  # share of a transform's error; if a bent fit has less, the shapes bend and the transform is not sound


def fitted(recordings: Sequence[Recording]) -> dict[str, Weights]:
    """The weights of the shapes' own evidence come from pairs that lie at random, so that those lose nothing."""
    at_random = [each for each in recordings if each.is_random]
    (ranking, soundness), rows = _of_shapes(at_random), []
    for each in (each for each in at_random if len(each.probes)):
        log_odds = _sum(_verdict(each.entries, ranking)[1] | {"dispute": 0.0}, soundness)
        rows += [
            (model.partner_terms(probe, log_odds), probe[-1] <= CLEARLY_RIGHT, 1 / len(each.probes))
            for probe in each.probes[::5]
        ]
    return with_placement({"ranking": ranking, "soundness": soundness, "partner": _logistic(rows)}, recordings)


def with_placement(parts: dict[str, Weights], recordings: Sequence[Recording]) -> dict[str, Weights]:
    """The placement's weights, with the others held; and those of the pose."""
    ranking, soundness = (
        {name: weight for name, weight in parts[part].items() if name not in _OF_PLACEMENT}
        for part in ("ranking", "soundness")
    )
    ranking = _ranking(recordings, ranking)
    soundness = _logistic([row for each in recordings for row in _leaders(each, ranking)], soundness)
    parts = parts | {"ranking": ranking, "soundness": soundness, "pose": _pose(recordings, ranking)}
    return {part: {name: round(weight, 3) for name, weight in weights.items()} for part, weights in parts.items()}


def _of_shapes(recordings: Sequence[Recording]) -> tuple[Weights, Weights]:
    """The ranking and the soundness, with no weight on the placement."""
    ranking = _ranking(recordings, unplaced := dict.fromkeys(_OF_PLACEMENT, 0.0))
    return ranking, _logistic([row for each in recordings for row in _leaders(each, ranking)], unplaced)


def left_out(recordings: Sequence[Recording]) -> str:
    """Each suite is judged by a fit to all the others, on the candidates of the thorough search from random frames."""
    rows, doubts, recordings = dict[str, Floats](), Config().doubts, [each for each in recordings if each.is_random]
    for suite in dict.fromkeys(each.suite for each in recordings):
        (ranking, soundness), rows[suite] = (
            _of_shapes([each for each in recordings if each.suite != suite]),
            np.zeros(6),
        )
        for each in (each for each in recordings if each.suite == suite):
            winner, terms = _verdict(each.entries, ranking)
            warned = expit(_sum(terms, soundness)) < doubts.doubtful or 1 - terms["dispute"] < doubts.disputed
            (error, sound), clear = winner.accuracy, winner.accuracy.sound and winner.accuracy.error < CLEARLY_RIGHT
            rows[suite] += 1, error <= RIGHT, sound, not (sound or warned), clear and warned, clear
    generated = np.array([suite.startswith("generated") for suite in rows])
    counts = np.array([*rows.values()])
    rows |= {"all from the folder": counts[~generated].sum(0), "all generated": counts[generated].sum(0)}
    figures = [[suite, *map(int, row[:4]), f"{row[4]:.0f} of {row[5]:.0f}"] for suite, row in rows.items()]
    return table(["Left out", "Pairs", "Right", "Sound", "Silent", "False alarms"], figures)


def _ranking(recordings: Sequence[Recording], held: Weights) -> Weights:
    """Maximises the log of the merit that a choice by the odds can expect, within each set of rivals."""
    sets = [each for recording in recordings for each in _choice_sets(recording.entries)]
    terms = [model.ranking_terms(entry.evidence) for each in sets for entry, _ in each]
    x = np.array([[*each.values()] for each in terms], float)
    merits = np.concatenate([_log_merits([found for _, found in each]) for each in sets])
    member = np.repeat(np.arange(len(sets)), [*map(len, sets)])

    def loss(weights: Floats) -> tuple[float, Floats]:
        (total, chances), (merited, posterior) = (_softmax(x @ weights + more, member) for more in (0, merits))
        return float(np.sum(total - merited)), x.T @ (chances - posterior)

    return _least(loss, [*terms[0]], held)


def _choice_sets(entries: Sequence[Entry]) -> Iterator[list[tuple[Entry, Accuracy]]]:
    """Those whose errors were measured alike, if one of them is right."""
    sets = [[(each, each.final) for each in entries if each.final]]
    for kind in {(each.is_rough, each.is_rigid) for each in entries}:
        sets.append([(each, each.quick) for each in entries if (each.is_rough, each.is_rigid) == kind])
    return (each for each in sets if len(each) > 1 and min(found.error for _, found in each) <= RIGHT)


def _log_merits(rivals: Sequence[Accuracy]) -> Floats:
    """Half the error is worth four times as much."""
    errors, sound = np.array(rivals).T
    merits = -2 * np.log(errors + _SAMPLING_ERROR) - _ASTRAY * (1 - sound) - _WRONG * (errors > RIGHT)
    return np.logaddexp(merits - merits.max(), np.log(_LEAST_MERIT))


def _softmax(values: Floats, member: Indices) -> tuple[Floats, Floats]:
    """Each set's log-sum-exp, and each value's share of its set."""
    totals = np.logaddexp.reduceat(values, np.flatnonzero(np.diff(member, prepend=-1)))
    return totals, np.exp(values - totals[member])


def _verdict(entries: Sequence[Entry], ranking: Weights, turn: float = np.inf) -> tuple[Entry, dict[str, float]]:
    """The leader after a turn, and the terms of its soundness."""
    utilities = np.array(
        [_sum(model.ranking_terms(each.evidence), ranking) if each.turn <= turn else -np.inf for each in entries]
    )
    best = int(np.argmax(np.where([each.is_rough for each in entries], -np.inf, utilities)))
    claims = expit(utilities - utilities[best]) * entries[best].disputed
    dispute = claims[entries[best].disputed > Config().search.distinct_share].max(initial=0.0)
    return entries[best], dict(model.soundness_terms(entries[best].evidence, utilities[best], dispute))


def _leaders(recording: Recording, ranking: Weights) -> list[tuple[model.Terms, bool, float]]:
    """The winner, and the earlier leaders, which between them count as much: the model must also know when to go on."""
    entries = recording.entries
    turns = sorted({each.turn for each in entries if not each.is_rough})
    verdicts = [_verdict(entries, ranking, turn) for turn in turns]
    earlier = {id(leader): (leader, terms) for leader, terms in reversed(verdicts)}.values()
    least = min((each.final.error for each in entries if each.final and not each.is_rigid), default=np.inf)
    return [
        (
            terms,
            leader.accuracy.sound
            and not (leader.is_rigid and least + _SAMPLING_ERROR < _BENDS * (leader.accuracy.error + _SAMPLING_ERROR)),
            weight,
        )
        for leader, terms, weight in ((*verdicts[-1], 1.0), *((*each, 1 / len(earlier)) for each in earlier))
    ]


def _pose(recordings: Sequence[Recording], ranking: Weights) -> Weights:
    """From each pair's best transform, as a search that may not bend would end. Shapes that must bend have no pose."""
    rows = []
    for entries in (each.entries for each in recordings):
        rigid = np.array([each.is_rigid for each in entries])
        kept = [each._replace(disputed=each.disputed[rigid]) for each in entries if each.is_rigid]
        right = {each.is_rigid for each in entries if each.accuracy.error <= RIGHT}
        if right != {False} and not all(each.is_rough for each in kept):
            winner, terms = _verdict(kept, ranking)
            rows.append((model.pose_terms(winner.evidence, terms["dispute"]), winner.accuracy.error <= RIGHT, 1.0))
    return _logistic(rows)


def _logistic(rows: Sequence[tuple[model.Terms, bool, float]], held: Weights | None = None) -> Weights:
    """From the terms, the outcome and the weight of each row."""
    x, (outcomes, counts) = np.array([[*row[0].values()] for row in rows], float), np.array([row[1:] for row in rows]).T

    def loss(weights: Floats) -> tuple[float, Floats]:
        log_odds = x @ weights
        return float(counts @ (np.logaddexp(0, log_odds) - outcomes * log_odds)), x.T @ (
            counts * (expit(log_odds) - outcomes)
        )

    return _least(loss, [*rows[0][0]], held or {})


def _least(loss: Callable[[Floats], tuple[float, Floats]], names: list[str], held: Weights) -> Weights:
    start, is_free = np.array([held.get(name, 0.0) for name in names]), np.array([name not in held for name in names])

    def penalised(weights: Floats) -> tuple[float, Floats]:
        value, gradient = loss(weights)
        return value + _RIDGE * float(weights @ weights), (gradient + 2 * _RIDGE * weights) * is_free

    return dict(zip(names, minimize(penalised, start, jac=True, method="BFGS").x.tolist(), strict=True))


def _sum(terms: model.Terms, weights: Weights) -> float:
    return float(sum(weights[name] * term for name, term in terms.items()))

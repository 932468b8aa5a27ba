"""Two meshes with the same faces, each vertex on the one of its own number."""

from dataclasses import replace

import numpy as np

from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.surface_map import filled
from gwkit.matching.candidate import Correspondence
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.grow import one_round
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.matching.nonrigid.trust import PartialFit


class NumberedCandidate(SurfaceCandidate):
    """It is judged like any other, since two grids have the same faces whatever they show."""

    def extend(self, log_odds: float) -> Correspondence:
        found, given = super().extend(log_odds), self.task.given_partners
        assert given is not None
        return replace(found, partners=found.partners._replace(partner=np.maximum(given, 0), matched=given >= 0))


def by_numbering(surfaces: SurfacePair) -> list[NumberedCandidate]:
    """The source moves. Empty if the discrepancy keeps no pair there."""
    pair, task, moving = surfaces.pair, surfaces.pair.task, surfaces.pair.surfaces[0]
    assert task.given_partners is not None
    if not (known := (partners := task.given_partners[pair.moving.nodes]) >= 0).any():
        return []
    deformation = moving.arap.at(filled(moving.points, task.target.points[partners] / pair.fixed.unit, known))
    start = Deformation(*(each[surfaces.graph.nodes] for each in deformation))
    found = one_round(surfaces, PartialFit(start, known[: len(surfaces.moving)]))
    return [NumberedCandidate(pair, found.plan, surfaces, deformation, found.pairs, is_final=True)] if found else []

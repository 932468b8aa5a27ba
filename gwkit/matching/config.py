"""The tuned numbers of `match`, by stage. Each field says its unit, then its reason.

A "size" is the root of the larger shape's area (`gwkit.geometry.size`); for a rigid pair it comes from the
smaller shape's spread. Of a shape's points, the search keeps some as "nodes"; the first of those are its "samples",
between which the discrepancy is solved; and a few samples with a guessed partner are "anchors".
"""

from dataclasses import dataclass
from typing import NamedTuple

from gwkit.solvers.beam_search import Tolerance
from gwkit.solvers.stopping import Stopping


@dataclass(frozen=True)
class PreparationConfig:
    nodes: int = 2500
    """Points of a shape that bends. They lie 0.02 sizes apart, which resolves a limb."""
    sites: int = 500
    """Nodes whose distances to all others are measured. Anchors are placed on them, to about 0.04 sizes."""
    fewest_vertices: int = 300
    """Of a mesh that bends. A coarser one gets points on its faces, or too few would go round a limb."""
    surface_nodes: int = 60
    """Points, below which a shape is not treated as a surface: its normals would mean nothing."""
    cloud_points: int = 15_000
    """Points of a shape that is aligned rigidly. More slow the search and do not change its answer."""
    cloud_nodes: int = 700
    """Points among those by which transforms are found and compared. A tenth of them still fixes one."""
    coincident_share: float = 0.2
    """Share of a cloud's points that repeat others, from which the user is told. Overlapping scans repeat fewer."""


@dataclass(frozen=True)
class ManyDimensionsConfig:
    most_for_rigid_search: int = 12
    """Coordinates. With more, the nearest-neighbour queries of that search and of the outlier filter are too slow."""
    principal_axes: int = 50
    """Coordinates or features that are kept. They bound the time, and hold nearly all of real data's variance."""
    most_for_transform: int = 2048
    """Coordinates, beyond which a transform is fitted only on request: its cost grows with their cube."""
    rigid_residual: float = 0.05
    """Share of the target's spread, within which the median point of a rigid copy lands."""


@dataclass(frozen=True)
class HypothesisConfig:
    same_area: float = 0.93
    """Ratio of areas, above which two shapes are both whole. A change of pose alters the area less."""
    smallest_part: float = 0.004
    """Ratio of squared sizes, below which the units must differ."""
    area_step: float = 0.72
    """Ratio between the shares of a whole that are tried for a part in an unknown unit. A fit bridges that much."""
    open_boundary: float = 0.012
    """Share of the area that touches a boundary, above which a mesh may be a part. Eyes and a mouth have less."""
    open_cloud: float = 0.08
    """Share of a cloud that is boundary, above which it is a part. Fingers and noise give a whole one less."""
    same_proportions: float = 0.03
    """Share of the spread along a principal axis. Closed meshes that differ by more are no rigid copies."""

    @property
    def complete(self) -> float:
        """Share of a shape on the other, above which all of it is there: each may have lost its edges."""
        return self.same_area**2

    def relation(self, covered: tuple[float, float]) -> str:
        """From the share of each shape that lies on the other."""
        return ("overlap", "part", "whole")[sum(share > self.complete for share in covered)]


@dataclass(frozen=True)
class DescentConfig:
    samples: int = 200
    """Points of the larger shape, unless `samples` is given. They reach a plan's basin, and the fit does the rest."""
    slow_loss_samples: int = 120
    """Points, for a loss with no matrix form, whose cost grows with their fourth power."""
    lam: float = 0.08
    """Sizes, unless `lam` is given. A change of pose seldom moves a point's distances further."""
    saturation: float = 0.4
    """Sizes, at which distances level off: long geodesics change most with the pose."""
    blur: float = 0.1
    """Share of lam over which an entropic method may spread a point's mass."""
    soft_discount: float = 0.15
    """Factor on the price of soft marginals for a part, which they would otherwise spread over the whole."""
    stopping: Stopping = Stopping(2e-2, 6)
    """Relative gap and iterations. The fit refines the plan, so it only has to reach its basin."""
    finalists: int = 4
    """Plans that are fitted, for each kind of start. Front and back, left and right make four."""


@dataclass(frozen=True)
class AnchorConfig:
    count: int = 20
    """Anchors of a shape that bends: one or two on each limb."""
    tolerance: Tolerance = Tolerance(0.03, 0.05)
    """Sizes. How far a point's distance to an anchor changes with the sampling and the pose."""
    beam_width: int = 500
    """Placements kept while few anchors are placed."""
    placements: int = 6
    """Distinct ones from each beam. A body fits itself nearly as well in three other ways."""
    curvature_radius: float = 0.12
    """Sizes. Wide enough to tell a limb from a trunk, whatever the pose."""
    curvature_tolerance: float = 0.25
    """Difference in log curvature that costs as much as one distance at its tolerance."""


class Descriptors(NamedTuple):
    """Their radii, and the squared distance between two that costs as much as lying a search radius away."""

    radii: tuple[float, ...]
    tolerance: float


@dataclass(frozen=True)
class GrowthConfig:
    """For surfaces that bend but are rigid at short range. A "spacing" is that of the nodes that get candidates."""

    nodes: int = 2000
    """Nodes of the larger shape that get candidates. They lie 0.022 sizes apart, so several go round an arm."""
    descriptors: Descriptors = Descriptors((3.0, 7.0), 0.1)
    """Spacings. The small radius sees cusps and noses; the large one, which part of the body this is."""
    fine_descriptors: Descriptors = Descriptors((2.0, 4.0), 0.03)
    """Spacings, for one last round between meshes. Ears and fingertips then outweigh where the fit puts a node."""
    candidates: int = 10
    """For each node. On a limb, many places look alike."""
    neighbourhood: float = 4.4
    """Spacings within which two nodes are compared. Further ones straddle a joint."""
    tolerance: float = 0.9
    """Spacings by which their distance differs where the loss is capped. Two samplings differ by half as much."""
    tolerances: tuple[float, float] = (0.6, 1.5)
    """Spacings between which `lam` sets that. Below, no pairs agree; above, those of any two limbs do."""
    updates: int = 12
    """Of graduated assignment; twice as many when nothing is known of the pose."""
    sharpness: float = 5.0
    """Power on the support in the last of them."""
    least_share: float = 0.02
    """Of its node's mass after those, for a candidate to stay in the descent. About a fifth do."""
    blur: float = 0.05
    """Difference in support over which an entropic method spreads a node's mass: about a tenth of a right pair's."""
    feature_weight: float = 0.3
    """Support that it costs, while annealing, if features differ by their tolerance: about all of a right pair's."""
    room: float = 1.5
    """Moving nodes that a fixed one may take, since two samplings never pair off."""
    least_support: float = 0.15
    """Share of a well-supported pair's agreement that keeps a pair in the plan. On a thin limb all are low."""
    rounds: int = 6
    """Most rounds of candidates, plan and fit. Each takes a limb about one joint further."""
    least_gain: float = 0.01
    """In support, or in the share of nodes that are trusted, for a further round to be worth its time."""


@dataclass(frozen=True)
class NonRigidConfig:
    """For laying one surface on another. Sizes are the moving shape's."""

    radius: float = 0.05
    """Sizes: about a limb's half width. A partner is sought that far from where a fit puts a node, and is right."""
    normal_weight: float = 0.06
    """Sizes that count as much as a unit difference in normals, so that a thin limb's two sides stay apart."""
    attribute_weight: float = 0.03
    """Sizes that count as much as a deviation of curvature or a feature's tolerance: cusps then find each other."""
    plan_weight: float = 0.2
    """Of a fully supported pair in the polish, against a closest point. It keeps features together."""
    landmark_area: float = 0.005
    """Squared sizes that pull with a landmark. A wrong one then only makes a dent."""
    coherent: float = 0.6
    """Coherence of the normals, below which nodes do not resolve a mesh. Bodies have 0.7 to 0.85, and skulls 0.5."""


@dataclass(frozen=True)
class ScanConfig:
    """For two surfaces in 3D that may be rigid copies. Both are averaged over the cubes of one grid."""

    keypoints: int = 5000
    """Cubes that hold a point of each. In a room they are then 4 to 6 cm wide, about the noise of a depth camera."""
    keypoints_for_scale: int = 1200
    """The same, in the search for an unknown scale. It has five guesses to try, each at the square of this."""
    same_unit: float = 0.035
    """Logarithm of a scale from that search, below which it is taken for 1. The search resolves no more."""
    grids: int = 3
    """Each with cubes twice as wide as the last. The third joins a 16-beam lidar's rings; a fourth shows too little."""
    finest_grid: float = 1.3
    """Times narrower than the larger shape's own choice, for a small part. Time grows with its fourth power."""
    descriptor_radius: float = 5.0
    """Cubes. A wider one sees more, but less often the same in both scans."""
    distinctive: float = 0.7
    """Share of the keypoints, the least flat, that get candidate pairs."""
    cosine_tolerance: float = 0.45
    """Difference in a pair's angles where the loss is capped. Normals fitted to noisy points differ by 15 degrees."""
    least_agreement: float = 0.3
    """Mean of 1 - loss / cap that keeps a pair in the plan. Right pairs reach a half; wrong ones hardly any."""
    sets: int = 250
    """Consistent sets whose transforms are tried. At low overlap the right one is seldom among the largest."""
    icp_points: int = 1000
    """Keypoints, below which the rough ICP need not skip every other."""


@dataclass(frozen=True)
class RigidConfig:
    starts: int = 14
    """Transforms of one kind that get a first ICP, if a shape is no surface. They are ranked by overlap."""
    contender: float = 0.25
    """Share of the best start's merit or score, below which a start is dropped. A fit never makes up for more."""
    capture: float = 2.5
    """Times the spacing, or the final distance, from which ICP draws points in at first."""
    icp_steps: int = 5
    """Steps in each round of ICP, over which the largest distance shrinks."""
    more_icp_steps: int = 20
    """Steps that a finalist may go on for. A part that is nearly a tube slides slowly into place."""
    deviations: float = 3.5
    """Of the noise, within which a point lies on the other surface; and tolerances within which it just misses."""
    sampling_tolerance: tuple[float, float] = 0.05, 0.8
    """Point spacings added to that: across a surface, for its curvature; and where there is none, for the sampling."""
    probes: int = 3000
    """Points of each shape by which a transform is judged. They show a feature of a thousandth of the area."""
    tolerance_range: tuple[float, float] = 1e-3, 0.03
    """Sizes. The least allows for rounding; beyond the most, unlike shapes would agree."""
    far: float = 0.12
    """Sizes beyond which a point says nothing about the other surface."""


@dataclass(frozen=True)
class DepartureConfig:
    """What noise and clutter explain. Beyond it, two shapes are no rigid copies."""

    near_misses: float = 0.25
    """Share of the close points that just miss the other surface."""
    least_overlap: float = 0.1
    """Share of either shape that must be explained. Any two can be made to touch over nearly that much."""
    coinciding: float = 0.35
    """Tolerances, for the median gap between two clouds that are no surfaces. By chance it is 0.6 or more."""
    of_clouds: float = 0.13
    """Share of the points that leave the other surface away from its boundary. Clutter makes some do so."""
    moved_part: float = 0.004
    """Share of each of two whole clouds that leaves the other in one piece: about a fingertip of a hand."""
    of_meshes: float = 0.005
    """The same share between meshes, which have no clutter: a part that leaves the other mesh has bent."""


@dataclass(frozen=True)
class EvidenceConfig:
    """A "spacing" is that of the even samples on which two surfaces are compared."""

    slack: float = 1.2
    """Spacings along a surface within which it is present. A third of that across it, a point counts a quarter."""
    parallel: float = 0.7
    """Cosine between the normals of two surfaces that can be the same."""
    ranked: int = 256
    """Points among which a partner is ranked. With more, noise would decide between the first few."""

    @property
    def on_surface(self) -> float:
        return self.slack / 3


@dataclass(frozen=True)
class FeatureConfig:
    color: float = 0.35
    """Distance between colours, from 0 to 1 in each channel, that a pair is allowed."""
    tolerance: float = 0.125
    """Share of the mean squared distance between any two rows that a pair is allowed. For colours it is twice that."""


@dataclass(frozen=True)
class ExtensionConfig:
    slack: float = 1.5
    """Point spacings beyond the last point of a surface within which it is present. Random samples leave such gaps."""
    kept_share: float = 0.3
    """Share of a region's nodes that the plan must match. A lone one is dropped only because its partner was full."""
    fit_error: float = 0.02
    """Sizes by which a right fit may miss the other surface."""
    coinciding: float = 0.1
    """Share of the largest gap within which two stray points are one and the same, and do not meet by chance."""
    surrounded: float = 0.6
    """Offset from the neighbours' centre over their distance, below which a point lies amid them, not beyond them."""


@dataclass(frozen=True)
class PieceConfig:
    slack: float = 0.04
    """Sizes by which the skin may miss a piece's place, besides both pieces' radii: twice a good match's error."""
    size_ratio: float = 2.0
    """Between the radii of two pieces, from which they are not the same part."""
    unlike: float = 0.3
    """Radii between two pieces once they are centred and of one size, from which they have different shapes."""
    found: float = 0.9
    """Share of a piece's area. If the match already takes so much to the other piece, it stands."""
    most: int = 2000
    """Pieces of each shape, the largest first. Pairing them takes time that grows with the cube."""


@dataclass(frozen=True)
class SearchConfig:
    certain: float = 0.97
    """Chance that the best candidate is sound, from which not even cheap proposers are tried."""
    sure: float = 0.8
    """That chance, from which no further match is bent."""
    poor: float = 0.3
    """That chance, below which unlikely scales are worth their time."""
    staying: float = 0.01
    """Coincidence, above which a fit has left the placement that it started from: a turn of about 30 degrees."""
    nearly_rigid: float = 0.6
    """Non-rigidity of the best transform, below which the slow rigid proposers come before any bending."""
    barely_bent: float = 0.015
    """Procrustes distance of a match that bends, below which those are tried after it too. Two faces differ more."""
    margin: float = 7.0
    """Log odds behind the best rough candidate, beyond which another is not refined. That never makes up for more."""
    distinct_share: float = 0.1
    """Share of the nodes that two candidates put in different places, from which they are two answers."""


@dataclass(frozen=True)
class DoubtConfig:
    doubtful: float = 0.65
    """Chance of being sound, below which `match` warns."""
    disputed: float = 0.75
    """Mean share of the confidence that rivals leave, likewise: as by an equal one that differs on half the shape."""


@dataclass(frozen=True)
class Config:
    many_dimensions: ManyDimensionsConfig = ManyDimensionsConfig()
    preparation: PreparationConfig = PreparationConfig()
    features: FeatureConfig = FeatureConfig()
    hypotheses: HypothesisConfig = HypothesisConfig()
    descent: DescentConfig = DescentConfig()
    scans: ScanConfig = ScanConfig()
    rigid: RigidConfig = RigidConfig()
    departure: DepartureConfig = DepartureConfig()
    anchors: AnchorConfig = AnchorConfig()
    growth: GrowthConfig = GrowthConfig()
    nonrigid: NonRigidConfig = NonRigidConfig()
    evidence: EvidenceConfig = EvidenceConfig()
    extension: ExtensionConfig = ExtensionConfig()
    pieces: PieceConfig = PieceConfig()
    search: SearchConfig = SearchConfig()
    doubts: DoubtConfig = DoubtConfig()

"""Every threshold of `match`, by stage. Each field says its unit, then its reason.

A "size" is the root of the larger shape's area (`gwkit.geometry.size`); for a rigid pair it comes from the
smaller shape's spread. Of a shape's points, the search keeps some as "nodes"; the first of those are its "samples",
between which the discrepancy is solved; and a few samples with a guessed partner are "anchors".
"""

from dataclasses import dataclass
from typing import NamedTuple

from gwkit.solvers.beam_search import Tolerance
from gwkit.solvers.stopping import Stopping


@dataclass(frozen=True)
class PreparationSettings:
    nodes: int = 2500
    """Points of a shape that bends. They lie 0.02 sizes apart, which resolves a limb."""
    sites: int = 500
    """Nodes whose distances to all others are measured. Anchors are placed on them, to about 0.04 sizes."""
    surface_nodes: int = 60
    """Points, below which a shape is not treated as a surface: its normals would mean nothing."""
    cloud_points: int = 15_000
    """Points of a shape that is aligned rigidly. More slow the search and do not change its answer."""
    cloud_nodes: int = 700
    """Points among those by which transforms are found and compared. A tenth of them still fixes one."""
    coincident_share: float = 0.2
    """Share of a cloud's points that repeat others, from which the user is told. Overlapping scans repeat fewer."""


@dataclass(frozen=True)
class ManyDimensionsSettings:
    most_for_rigid_search: int = 12
    """Coordinates. With more, the nearest-neighbour queries of that search and of the outlier filter are too slow."""
    principal_axes: int = 50
    """Coordinates that are kept. They bound the cost of a distance, and hold nearly all of real data's variance."""
    most_for_transform: int = 2048
    """Coordinates, beyond which a transform is fitted only on request: its cost grows with their cube."""
    trimmed_fits: int = 3
    """Fits, after which the closer half of the pairs no longer changes."""
    neighbour_slack: float = 2.0
    """Share by which a neighbour may be further than the nearest. An exact search would visit every point."""
    rigid_residual: float = 0.05
    """Share of the target's spread, within which the median point of a rigid copy lands."""


@dataclass(frozen=True)
class HypothesisSettings:
    same_area: float = 0.93
    """Ratio of areas, above which two shapes are both whole. A change of pose alters the area less."""
    smallest_part: float = 0.02
    """Ratio of areas, below which the units must differ."""
    smallest_rigid_part: float = 0.004
    """Ratio of squared sizes, likewise. A compact part of a long shape spreads far less than its area suggests."""
    part_areas: tuple[float, ...] = (0.72, 0.52, 0.37, 0.26)
    """Shares of the whole, tried for a part in an unknown unit. The search bridges the steps between them."""
    open_boundary: float = 0.012
    """Share of the area that touches a boundary, above which a mesh may be a part. Eyes and a mouth have less."""
    open_cloud: float = 0.08
    """Share of a cloud that is boundary, above which it is a part. Fingers and noise give a whole one less."""
    complete: float = 0.85
    """Share of a shape on the other, above which all of it is there, less edges and thin parts."""
    same_proportions: float = 0.03
    """Share of the spread along a principal axis. Closed meshes that differ by more are no rigid copies."""


class Beam(NamedTuple):
    """Places so many anchors, beginning with that one: which basin a beam loses depends on its first anchors."""

    anchors: int
    first: int
    tolerance: Tolerance


@dataclass(frozen=True)
class InitializerSettings:
    beams: tuple[Beam, ...] = Beam(24, 0, Tolerance(0.03, 0.05)), Beam(24, 3, Tolerance(0.025, 0.1))
    """Tolerances in sizes. These two find nearly all poses of one shape."""
    thorough_beams: tuple[Beam, ...] = (
        Beam(32, 0, Tolerance(0.025, 0.2)),
        Beam(32, 5, Tolerance(0.025, 0.2)),
        Beam(28, 9, Tolerance(0.02, 0.05)),
    )
    """Tolerances in sizes. They allow for the stretch between different people or species."""
    beam_width: int = 1800
    """Placements kept while few anchors are placed."""
    starts: int = 6
    """Distinct placements from each beam. A body fits itself nearly as well in three other ways."""
    curvature_radius: float = 0.12
    """Sizes. Wide enough to tell a limb from a trunk, whatever the pose."""
    curvature_tolerance: float = 0.25
    """Difference in log curvature that costs as much as one distance at its tolerance."""
    like_proportions: float = 0.1
    """Share of the spread along a principal axis, beyond which the axes are not tried. Outliers change it by less."""
    vote_references: int = 90
    """Source points that each vote for a transform. Several lie in an overlap of a tenth."""


@dataclass(frozen=True)
class ScanSettings:
    """For two surfaces in 3D that may be rigid copies. Both are averaged over the cubes of one grid."""

    keypoints: int = 5000
    """Cubes that hold a point of each. In a room they are then 4 to 6 cm wide, about the noise of a depth camera."""
    finest_grid: float = 1.3
    """Times narrower than the larger shape's own choice, for a small part. Time grows with its fourth power."""
    descriptor_radius: float = 5.0
    """Cubes. A wider one sees more, but less often the same in both scans."""
    distinctive: float = 0.7
    """Share of the keypoints, the least flat, that get candidate pairs."""
    distance_tolerance: float = 1.2
    """Cubes by which a distance differs where the loss is capped. Two grids' centres lie about a cube apart."""
    cosine_tolerance: float = 0.45
    """The same for the cosines of a pair's angles together. Normals fitted to noisy points differ by 15 degrees."""
    least_agreement: float = 0.3
    """Mean of 1 - loss / cap that keeps a pair in the plan. Right pairs reach a half; wrong ones hardly any."""
    sets: int = 250
    """Consistent sets whose transforms are tried. At low overlap the right one is seldom among the largest."""
    ample_pairs: int = 150
    """Candidate pairs that bear a transform out, above which it is no accident. Wrong ones reach half as many."""
    icp_steps: int = 5
    """Steps of rough ICP for each set's transform."""


@dataclass(frozen=True)
class SolveSettings:
    samples: int = 400
    """Points of the larger shape, unless `samples` is given. Starts are compared on half, and a rigid pair on half."""
    slow_loss_samples: int = 120
    """Points, for a loss with no matrix form, whose cost grows with their fourth power."""
    lam: float = 0.08
    """Sizes, unless `lam` is given. A change of pose seldom moves a point's distances further."""
    tolerance: Tolerance = Tolerance(0.03, 0.05)
    """Sizes. How far a point's distance to an anchor changes with the pose and the sampling."""
    saturation: float = 0.4
    """Sizes, at which distances level off: long geodesics change most with the pose."""
    blur: float = 0.1
    """Share of lam over which an entropic method may spread a point's mass."""
    soft_discount: float = 0.15
    """Factor on the price of soft marginals for a part, which they would otherwise spread over the whole."""
    mirror_penalty: float = 10.0
    """Factor on the loss of a plan that reverses left and right throughout, which distances cannot see."""
    stopping: Stopping = Stopping(2e-2, 6)
    """Relative gap and iterations. The fit refines the plan, so it only has to reach its basin."""
    finalists: int = 4
    """Plans that are fitted, for each proposal. Front and back, left and right make four."""


@dataclass(frozen=True)
class RigidFitSettings:
    starts: int = 14
    """Transforms of one proposal that get a first ICP, if a shape is no surface. They are ranked by overlap."""
    capture: float = 2.5
    """Times the spacing, or the final distance, from which ICP draws points in at first."""
    icp_steps: int = 5
    """Steps in each round of ICP, over which the largest distance shrinks."""
    more_icp_steps: int = 20
    """Steps that a finalist may go on for. A part that is nearly a tube slides slowly into place."""
    noise_tolerance: float = 3.5
    """Standard deviations of the noise within which a point lies on the other surface."""
    sampling_tolerance: tuple[float, float] = 0.05, 0.8
    """Point spacings added to that: across a surface, for its curvature; and where there is none, for the sampling."""
    probes: int = 3000
    """Points of each shape by which a transform is judged. They show a feature of a thousandth of the area."""
    least_kept_of_wholes: float = 0.6
    """Share of the samples that a plan must keep, if both whole shapes are to be explained. ICP gains no more."""
    tolerance_range: tuple[float, float] = 1e-3, 0.03
    """Sizes. The least allows for rounding; beyond the most, unlike shapes would agree."""
    boundary_slack: float = 1.5
    """Point spacings along a surface within which it is present. Random samples leave gaps that wide."""
    near: float = 3.0
    """Tolerances within which a point that is not on the other surface is a near miss."""
    far: float = 0.12
    """Sizes beyond which a point says nothing about the other surface."""
    same_scale: float = 0.004
    """Relative change of scale that noise can mimic."""


class Descriptors(NamedTuple):
    """Their radii, and the squared distance between two that costs as much as lying a search radius away."""

    radii: tuple[float, ...]
    tolerance: float


@dataclass(frozen=True)
class LocalSettings:
    """For surfaces that bend but are rigid at short range. A "spacing" is that of the nodes that get candidates."""

    nodes: int = 2000
    """Nodes of the larger shape that get candidates. They lie 0.022 sizes apart, so several go round an arm."""
    descriptors: Descriptors = Descriptors((3.0, 7.0), 0.1)
    """Spacings. The small radius sees cusps and noses; the large one, which part of the body this is."""
    fine_descriptors: Descriptors = Descriptors((2.0, 4.0), 0.03)
    """Spacings, for one last round between meshes. Ears and fingertips then outweigh where the fit puts a node."""
    candidates: int = 10
    """For each node. On a limb, many places look alike."""
    neighbourhood: tuple[float, float] = 1.1, 4.4
    """Spacings between two nodes that are compared. Closer ones agree by chance; further ones straddle a joint."""
    tolerance: Tolerance = Tolerance(0.9, 0.05)
    """Spacings, and share of the distance, at which the loss is capped. Two samplings differ by half a spacing."""
    cosine_tolerance: float = 1.0
    """The same for the cosines of the angles together. Round a thin limb, normals turn fast."""
    updates: int = 12
    """Multiplicative updates that sharpen the descent's start; twice as many when nothing is known of the pose."""
    sharpness: float = 5.0
    """Power on the support in the last of them."""
    room: float = 1.5
    """Moving nodes that a fixed one may take, since two samplings never pair off."""
    least_support: float = 0.15
    """Share of a well-supported pair's agreement that keeps a pair in the plan. On a thin limb all are low."""
    search_radius: float = 0.05
    """Sizes around where the fit puts a node, and the largest residual of a pair that it trusts."""
    fit: tuple[float, ...] = (0.06, 0.03, 0.03)
    """Sizes: the scale of the robust loss in each fit to the plan's pairs. The shape bends over the first."""
    view_patches: int = 4
    """Patches of like descriptors from which a match to one view is grown. A back looks much like a chest."""
    rounds: int = 6
    """Most rounds of candidates, plan and fit. Each takes a limb about one joint further."""
    growth: float = 0.01
    """Gain in support, or share of nodes still to gain, below which a further round is not worth its time."""


class Stage(NamedTuple):
    """So many steps of non-rigid ICP, in which the surface bends over about that many sizes."""

    radius: float
    steps: int


@dataclass(frozen=True)
class ElasticFitSettings:
    towards_plan: Stage = Stage(0.15, 10)
    """Sizes and steps. Stiff enough to average out the plan's errors."""
    coarse: tuple[Stage, ...] = Stage(0.3, 15), Stage(0.15, 15), Stage(0.07, 8)
    """Sizes and steps, for every finalist. Stiff stages slide whole limbs into place before supple ones shape them."""
    polish: tuple[Stage, ...] = Stage(0.2, 15), Stage(0.1, 15), Stage(0.04, 10), Stage(0.02, 5)
    """Sizes and steps, for the winner, down to the spacing of the nodes."""
    momentum: float = 0.9
    """Share of the last step that is repeated. Sliding along a surface is slow without it."""
    normal_weight: float = 0.05
    """Sizes that count as much as a unit difference in normals, so that a thin limb's two sides stay apart."""
    sampling_slack: float = 0.6
    """Node spacings along the surface within which a gap is due to sampling alone, and does not pull."""
    max_gap: float = 0.04
    """Sizes. A point further from the other surface counts no worse and, in a robust fit, hardly pulls."""
    landmark_weight: float = 0.5
    """Of a landmark's pull, against a node's whole stiffness of about 4. A wrong one then only makes a dent."""


@dataclass(frozen=True)
class PolishSettings:
    """For the winner among locally rigid fits."""

    stages: tuple[Stage, ...] = Stage(0.2, 15), Stage(0.06, 10), Stage(0.025, 4)
    """Sizes and steps, down to the spacing of the nodes."""
    plan_weight: float = 0.05
    """Of the pull of a plan's pair, against that of a closest point. It keeps features together and stops sliding."""
    normal_weight: float = 0.115
    """Sizes that count as much as a unit difference in coherent normals. It turns a head to face the right way."""
    robust_normal_weight: float = 0.06
    """The same unless both shapes are whole meshes. Normals mislead more on a cloud and at a boundary."""
    coherent: float = 0.6
    """Coherence of the normals, below which nodes do not resolve a mesh. Bodies have 0.7 to 0.85, and skulls 0.5."""
    curvature_weight: float = 0.03
    """Sizes that count as much as a standard deviation of curvature, so that cusps and fingertips find each other."""


@dataclass(frozen=True)
class ScoreConfig:
    """A "spacing" is that of the even samples on which two surfaces are compared."""

    powers: tuple[float, ...] = 0.5, 2.0, 1.5, 1.0
    """On the odds, purity, likeness and spread: rounded from a fit to the candidates of the public pairs."""
    stretch: float = 0.15
    """Mean relative change of short distances that divides the score by e. Unlike species stretch half as much."""
    negligible: float = 0.02
    """Share of a shape, or of full likeness or spread, that noise alone accounts for."""
    on_surface: float = 0.4
    """Spacings across a surface at which a point counts a quarter as much as one on it."""
    slack: float = 1.2
    """Spacings along a surface within which it is present."""
    reach: float = 6.0
    """Spacings beyond which a point says nothing about the other surface."""
    parallel: float = 0.7
    """Cosine between the normals of two surfaces that can be the same."""
    ranked: int = 256
    """Points among which a partner is ranked. With more, noise would decide between the first few."""
    undescribed: float = 0.25
    """The likeness of shapes that have no descriptors: about that of a right match between scans."""
    distance_error: float = 0.02
    """Sizes: the root mean square change of distances at which a plan's purity is a quarter, if nothing is fitted."""
    landmark_error: float = 0.12
    """Sizes between a landmark and where the match puts it, beyond which they disagree."""
    all_landmarks_missed: float = 1e-6
    """Factor on the score, so that landmarks outweigh any overlap."""
    unwanted_mirror: float = 0.1
    """Factor on the score of a mirror image that was not allowed, so that it loses on a symmetric shape."""
    convincing: float = 0.06
    """Score above which no further start has bettered a bent match."""
    plausible: float = 0.01
    """Score below which other scales and a wider search are worth their time."""
    accidental: float = 0.0004
    """Score that the best of many wrong candidates reaches, for each share of a shape that it leaves unexplained."""
    sharpness: float = 6.0
    """Power on the ratio of two scores that gives the odds of one candidate against the other."""


@dataclass(frozen=True)
class FeatureConfig:
    color: float = 0.35
    """Distance between colours, from 0 to 1 in each channel, that a pair is allowed."""
    tolerance: float = 0.125
    """Share of the mean squared distance between any two rows that a pair is allowed. For colours it is twice that."""
    columns: int = 32
    """Principal axes that are kept. They bound the time, and drop mostly noise."""


@dataclass(frozen=True)
class SelectionSettings:
    near_misses: float = 0.25
    """Share of a rigid fit's close points that just miss the other surface. Noise alone leaves fewer."""
    least_overlap: float = 0.1
    """Share of either shape that a rigid fit must explain. Any two can be made to touch over nearly that much."""
    coinciding: float = 0.35
    """Tolerances, for the median gap between two clouds that are no surfaces. By chance it is 0.6 or more."""
    cloud_departure: float = 0.13
    """Share of a rigid fit's points that leave the other surface away from its boundary. Clutter makes some do so."""
    mesh_departure: float = 0.005
    """The same share between meshes, which have no clutter: a part that leaves the other mesh has bent."""
    mesh_residual: float = 1.0
    """Median distance between two meshes, over their roughness. Two meshings of one surface stay below."""
    convincing: float = 0.6
    """Departure below which the shapes are not also tried bent or rescaled."""


@dataclass(frozen=True)
class ExtensionSettings:
    max_gap: float = 0.06
    """Sizes between a bent point and its partner. Unlike shapes leave such gaps."""
    part_max_gap: float = 0.02
    """The same where the source has more than the target, so that a wider one would reach clutter or the next limb."""
    other_limb: float = 0.07
    """Sizes along the surface. A nearest vertex that is further from the fit's own partner lies on another limb."""
    normal_weight: float = 0.01
    """Sizes that count as much as a unit difference in normals. The fit is close by now, so it can be small."""
    kept_share: float = 0.3
    """Share of a region's samples that the plan must match. A lone one is dropped only because its partner was full."""
    boundary_slack: float = 1.5
    """Point spacings beyond the last point of a surface within which a point still has a partner."""
    clean_view: float = 0.02
    """Share of outliers below which an open cloud is one view of a shape, and holds nothing else."""
    residuals: float = 4.0
    """Median residuals of a rigid fit within which a point has a partner."""
    coinciding: float = 0.1
    """Share of that distance within which two stray points are one and the same, and do not meet by chance."""
    surrounded: float = 0.6
    """Offset from the neighbours' centre over their distance, below which a point lies amid them, not beyond them."""


@dataclass(frozen=True)
class AssessmentSettings:
    log_odds: tuple[float, ...] = (-1.7, 3.4, 2.2, -0.47)
    """Of a partner being right: a constant, and factors on support near it, on support around it and on log strain.

    A logistic regression on the public pairs that bend, which the benchmarks page lists.
    """
    landmark_log_odds: tuple[float, float] = 0.15, 3.0
    """Sizes over which a landmark vouches for its surroundings, and what it adds where it lies."""
    doubtful: float = 0.7
    """Mean confidence below which `match` warns. Nearly all wrong matches lie below, and few right ones."""
    halving_distortion: float = 0.15
    """Relative change of local distances at which confidence is halved. Joints stretch about that much."""


@dataclass(frozen=True)
class Config:
    many_dimensions: ManyDimensionsSettings = ManyDimensionsSettings()
    preparation: PreparationSettings = PreparationSettings()
    hypotheses: HypothesisSettings = HypothesisSettings()
    starts: InitializerSettings = InitializerSettings()
    scans: ScanSettings = ScanSettings()
    local: LocalSettings = LocalSettings()
    solve: SolveSettings = SolveSettings()
    rigid_fit: RigidFitSettings = RigidFitSettings()
    elastic_fit: ElasticFitSettings = ElasticFitSettings()
    polish: PolishSettings = PolishSettings()
    selection: SelectionSettings = SelectionSettings()
    extension: ExtensionSettings = ExtensionSettings()
    assessment: AssessmentSettings = AssessmentSettings()
    score: ScoreConfig = ScoreConfig()
    features: FeatureConfig = FeatureConfig()

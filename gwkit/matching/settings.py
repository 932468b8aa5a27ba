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
    color_tolerance: float = 0.35
    """Distance between colours, from 0 to 1 in each channel, that costs as much as leaving a point out."""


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
    same_proportions: float = 0.03
    """Share of the spread along a principal axis. Whole shapes that differ by more are no rigid copies."""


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
    patch_beam: Beam = Beam(20, 0, Tolerance(0.02, 0.05))
    """Tolerance in sizes. Strict, since a patch fits loosely in many places."""
    patches: int = 12
    """Patches of a shape that may overlap the other, so that one lies within the overlap."""
    patch_areas: tuple[float, float] = 0.28, 0.45
    """Share of the shape in a patch, at first and when thorough. Small ones fit the overlap; large ones are surer."""
    beam_width: int = 1800
    """Placements kept while few anchors are placed. Patches get half."""
    starts: int = 24
    """Starts from all the patches together; a whole shape gets a quarter of them from each beam."""
    curvature_radius: float = 0.12
    """Sizes. Wide enough to tell a limb from a trunk, whatever the pose."""
    curvature_tolerance: float = 0.25
    """Difference in log curvature that costs as much as one distance at its tolerance."""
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
    on_surface: float = 0.4
    """Cubes from the other surface at which a point counts a quarter as much as one on it."""


@dataclass(frozen=True)
class SolveSettings:
    samples: int = 400
    """Points of the larger shape, unless `samples` is given. Starts are compared on half, and a rigid pair on half."""
    slow_loss_samples: int = 120
    """Points, for a loss with no matrix form, whose cost grows with their fourth power."""
    lam: float = 0.08
    """Sizes, unless `lam` is given. A change of pose seldom moves a point's distances further."""
    overlap_lam: float = 0.018
    """Sizes. Where both shapes may have parts of their own, a looser value would match those too."""
    overlap_mass: float = 0.6
    """Share of the smaller shape that a first plan moves where the two only overlap."""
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
    """Plans that are fitted, for each proposal. Front and back, left and right make four; overlaps get twice that."""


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
    negligible: float = 0.01
    """Share of a shape that noise alone leaves off the other."""
    tolerance_range: tuple[float, float] = 1e-3, 0.03
    """Sizes. The least allows for rounding; beyond the most, unlike shapes would agree."""
    boundary_slack: float = 1.5
    """Point spacings along a surface within which it is present. Random samples leave gaps that wide."""
    near: float = 3.0
    """Tolerances within which a point that is not on the other surface is a near miss."""
    far: float = 0.12
    """Sizes beyond which a point says nothing about the other surface."""
    complete: float = 0.85
    """Share of a shape on the other, above which all of it is there, less edges and thin parts."""
    same_scale: float = 0.004
    """Relative change of scale that noise can mimic."""
    landmark_penalty: float = 100.0
    """Factor on the cost of a transform that misses all landmarks, so that they outweigh any overlap."""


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
    """Sizes. A point further from the other surface counts no worse and, in an overlap, does not pull."""
    landmark_weight: float = 0.5
    """Of a landmark's pull, against a node's whole stiffness of about 4. A wrong one then only makes a dent."""


@dataclass(frozen=True)
class SelectionSettings:
    """A candidate's misfit is 1 at the limit of what is plausible. The first fields say where that limit lies."""

    stretch: float = 0.03
    """Sizes: root mean square change of distances, where nothing else is known. Poses of one shape stay below."""
    stretch_and_gap: float = 11e-4
    """Sizes^1.5: the root of that change, times the mean gap left by bending. Poses of one shape stay below."""
    noise_floor: tuple[float, float] = 0.003, 0.0003
    """Sizes, added to the change and to the gap. Below them sampling, and not the match, decides which is less."""
    near_misses: float = 0.25
    """Share of a rigid fit's close points that just miss the other surface. Noise alone leaves fewer."""
    least_overlap: float = 0.1
    """Share of either shape that a rigid fit must explain. Any two can be made to touch over nearly that much."""
    cloud_departure: float = 0.13
    """Share of a rigid fit's points that leave the other surface away from its boundary. Clutter makes some do so."""
    mesh_departure: float = 0.005
    """The same share between meshes, which have no clutter: a part that leaves the other mesh has bent."""
    mesh_residual: float = 1.0
    """Median distance between two meshes, over their roughness. Two meshings of one surface stay below."""
    convincing: float = 0.6
    """Misfit below which the shapes are not also tried bent or rescaled. Wrong matches hardly ever fit this well."""
    flawless: float = 0.1
    """Misfit below which a rigid fit of both whole shapes leaves nothing to search for."""


@dataclass(frozen=True)
class ExtensionSettings:
    max_gap: float = 0.06
    """Sizes between a bent point and its partner. Unlike shapes leave such gaps."""
    part_max_gap: float = 0.025
    """The same from a whole to a part, where a wider one would reach the next limb."""
    other_limb: float = 0.07
    """Sizes along the surface. A nearest vertex that is further from the fit's own partner lies on another limb."""
    normal_weight: float = 0.01
    """Sizes that count as much as a unit difference in normals. The fit is close by now, so it can be small."""
    kept_share: float = 0.3
    """Share of a region's samples that the plan must match. A lone one is dropped only because its partner was full."""
    boundary_slack: float = 1.5
    """Point spacings beyond the last point of a surface within which a point still has a partner."""
    residuals: float = 4.0
    """Median residuals of a rigid fit within which a point has a partner."""
    coinciding: float = 0.1
    """Share of that distance within which two stray points are one and the same, and do not meet by chance."""
    surrounded: float = 0.6
    """Offset from the neighbours' centre over their distance, below which a point lies amid them, not beyond them."""


@dataclass(frozen=True)
class AssessmentSettings:
    rival_cost: float = 1.11
    """Times the winner's cost, below which a different match is worth a warning. Sampling moves costs that much."""
    disputed: float = 0.1
    """Share of the shape that a rival must place elsewhere to be worth a warning."""
    halving_distortion: float = 0.15
    """Relative change of local distances at which confidence is halved. Joints stretch about that much."""
    landmark_error: float = 0.12
    """Sizes between a landmark and where the match puts it, beyond which they disagree."""


PREPARATION = PreparationSettings()
HYPOTHESES = HypothesisSettings()
INITIALIZATION = InitializerSettings()
SCANS = ScanSettings()
SOLVE = SolveSettings()
RIGID_FIT = RigidFitSettings()
ELASTIC_FIT = ElasticFitSettings()
SELECTION = SelectionSettings()
EXTENSION = ExtensionSettings()
ASSESSMENT = AssessmentSettings()

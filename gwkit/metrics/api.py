"""`gwkit.metric_space`."""

from typing import Any

from gwkit.metrics.measured import Measured, read_geometry
from gwkit.space import Space


def metric_space(
    shape: Any,
    samples: int | None = None,
    metric: str = "auto",
    power: float = 1,
    normalize: bool = False,
    *,
    weights: Any = None,
) -> Space:
    """A shape as a `Space` for `solve`. Costs are computed when needed, so a large shape takes no n x n matrix.

    Args:
        shape: anything that `match` takes. Separate pieces are joined by straight lines where they come closest.
        samples: this many evenly spread vertices, each with the mass around it; by default every vertex.
        metric: "geodesic", "euclidean", or "precomputed" for a matrix. "auto" is geodesic on a mesh, else Euclidean.
        power: the costs are the distances to this power.
        normalize: scale the shape to size 1, which for a surface means area 1, and to mass 1.
        weights: a mass for each vertex. By default its area, or 1 / n where the points form no surface.

    Returns:
        A `Space` whose `vertices` give each point's number in the file.

    Examples:
        >>> x, y = (gwkit.metric_space(f"assets/{name}.ply", samples=200, normalize=True) for name in "ab")
        >>> plan = gwkit.solve(x, y, "gw").plan
        >>> y.vertices[plan.toarray().argmax(1)].shape  # the partners of x.vertices
        (200,)
    """
    weights = shape.weights if weights is None and isinstance(shape, Space) else weights
    found = Measured.of(read_geometry(shape, "shape", metric), samples, metric, weights)
    return found.space(power, found.size, 1.0) if normalize else found.space(power)

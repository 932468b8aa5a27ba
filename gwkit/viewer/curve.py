"""The cumulative error curve of an evaluation, as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.shapes import by_extension
from gwkit.matching.evaluation import Evaluation
from gwkit.viewer.captions import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = {".pdf": "pdf", ".png": "png", ".svg": "svg"}
_AXIS_ENDS = 1, 2.5, 5, 10, 25, 50, 100  # few, so that pictures of similar matches can be compared


def save_curve(evaluation: Evaluation, path: PathLike, title: str = "") -> None:
    """Write the curve, whole or not at all, in the format that the extension names.

    Returns:
        Nothing.

    Examples:
        >>> from gwkit.viewer.curve import save_curve
        >>> match = gwkit.match("assets/a.ply", "assets/b.ply")
        >>> save_curve(gwkit.evaluate(match, "assets/a_to_b.txt"), "curve.svg")
    """
    kind = by_extension(FORMATS, path, "write")
    from matplotlib import rc_context

    # A user's own settings could hand the title to TeX.
    with rc_context({"text.usetex": False, "svg.fonttype": "none"}), replacing(path) as file:
        curve_figure(evaluation, title).savefig(file, format=kind, dpi=150)


def curve_figure(evaluation: Evaluation, title: str = "") -> "Figure":
    """The share of the true pairs within each error. It levels off at the coverage."""
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    thresholds = np.linspace(0, _axis_end(evaluation), 1001)
    shares = 100 * evaluation.share_within(thresholds)
    axes.plot(thresholds, shares, linewidth=2, label=_caption(evaluation), clip_on=False, zorder=3)
    if evaluation.coverage is not None and evaluation.coverage < 1:
        axes.axhline(
            100 * evaluation.coverage, color="0.4", linestyle="--", label=f"coverage {evaluation.coverage:.1%}"
        )
    axes.set(xlim=(0, thresholds[-1]), ylim=(0, 100))
    axes.set(xlabel=f"Error: {evaluation.unit}", ylabel="True pairs within the error (%)")
    axes.set_title(printable(title), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9")
    axes.legend(loc="best")
    return figure


def _axis_end(evaluation: Evaluation) -> float:
    most = float(np.quantile(evaluation.errors, 0.98)) if evaluation.matched else 25.0
    return next((end for end in _AXIS_ENDS if end >= most), most)


def _caption(evaluation: Evaluation) -> str:
    if not evaluation.matched:
        return "no true pair was matched"
    sample = f" (sample of {len(evaluation.errors):,})" if len(evaluation.errors) < evaluation.matched else ""
    return f"matched pairs: mean {evaluation.mean_error:.2f}, median {evaluation.median_error:.2f}{sample}"

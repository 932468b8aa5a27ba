"""The tests that `gwkit atlas` runs: one for each column of the groups' table, and one for size."""

import numpy as np

from gwkit.atlases.effects import Effect
from gwkit.atlases.result import Atlas
from gwkit.errors import InputError
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.fields import free_name
from gwkit.io.groups import Groups, typed
from gwkit.runtime.progress import report

Effects = dict[str, Effect | str]
"""For each title its effect, or why it cannot be tested."""


def tested(atlas: Atlas, groups: Groups, seed: int) -> Effects:
    """Growth multiplies, so size counts by its logarithm."""
    effects: Effects = {}
    for done, title in enumerate([*groups, free_name("log_size", [title.lower() for title in groups])]):
        report("Testing", done, len(groups) + 1)
        try:
            effects[title] = atlas.effect(typed(groups[title], title) if title in groups else np.log(atlas.sizes), seed)
        except (InputError, FormatFault) as error:
            effects[title] = str(error)
    return effects

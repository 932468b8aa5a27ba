"""Reasons to distrust a match as a whole: their kinds and their wording."""

from enum import Enum


class DoubtKind(Enum):
    """Each value is what a doubt of that kind says first. Stored files hold these words, so they stay."""

    RIVAL = "a different match is nearly as good, as for a symmetric shape"
    POOR_FIT = "the shapes fit each other poorly, so the match may be wrong"
    MIRROR = "only a mirror image fits, so left is matched to right"
    UNCOVERED = "part of the target is left uncovered, though the source has not lost it"
    LANDMARKS = "landmarks that disagree with the rest were ignored"
    OTHER = "the match is in doubt"


class Doubt(str):
    """A sentence for the user, with a `kind` for programs.

    Examples:
        >>> doubt = gwkit.Doubt.of(gwkit.DoubtKind.MIRROR, "check it")
        >>> print(doubt.kind.name, doubt)
        MIRROR only a mirror image fits, so left is matched to right; check it
    """

    @classmethod
    def of(cls, kind: DoubtKind, advice: str) -> "Doubt":
        return cls(f"{kind.value}; {advice}")

    @property
    def kind(self) -> DoubtKind:
        """`OTHER` for one that a later release has stored."""
        return next((kind for kind in DoubtKind if self.startswith(kind.value)), DoubtKind.OTHER)

    def advising(self, advice: str) -> "Doubt":
        """For a command that lacks the options which the usual advice names."""
        return Doubt.of(self.kind, advice)

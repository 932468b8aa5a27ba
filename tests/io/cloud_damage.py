"""Seeded damage to files, and what a reader may make of it."""

from gwkit.errors import FileError
from tests.io.shape_files import assert_well_formed


def outcome(read, data):
    """The shape, or None after a well-formed refusal."""
    try:
        return read(data)
    except FileError as error:
        assert_well_formed(error, read.path)
        return None


def assert_survives_damage(read, data, rng, *, counted=True, trials=60):
    """A file that is `counted` declares its points, so it must not lose any in silence when it is cut."""
    count = len(read(data))
    for _ in range(trials):
        shape = outcome(read, data[: rng.integers(len(data))])
        assert shape is None or len(shape) == count or not counted
        damaged = bytearray(data)
        for position in rng.integers(len(data), size=rng.integers(1, 4)):
            damaged[position] = rng.choice([rng.integers(256), *b"09-. \n\xff"])
        outcome(read, bytes(damaged))

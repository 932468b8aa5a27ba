"""Every error gwkit raises on purpose. Each message is one line: the subject, the cause, the remedy."""


class GwkitError(Exception):
    """Base of all gwkit's errors."""


class InputError(GwkitError, ValueError):
    """An array or shape that cannot be used."""


class OptionError(InputError):
    """An option that is unknown or out of range."""


class FileError(InputError):
    """A file that cannot be read or written."""


class UnavailableError(GwkitError):
    """A plugin or optional package that cannot run on this machine."""


class TooLargeError(GwkitError, MemoryError):
    """A problem that would not fit in memory."""


class GwkitWarning(UserWarning):
    """Something the user should know, though the work goes on."""

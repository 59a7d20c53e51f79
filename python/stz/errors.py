"""What can go wrong. Programs can rely on the class; the text may be reworded."""

import sys
import warnings
from types import FrameType


class Error(Exception):
    """The base of all errors of this package."""


class NotAnArchiveError(Error):
    """The input is some other kind of file."""


class DamagedError(Error):
    """The archive fails a checksum or breaks the format, or a compressed member does not decode."""


class TooNewError(Error):
    """The archive uses something that this version does not know."""


class OverLimitError(Error):
    """A size or a count is past a limit of the format, or of this machine."""


class DictionaryMissingError(Error):
    """The archive refers to a dictionary that was not found."""


class EncryptedError(Error):
    """The archive is encrypted, and the key is missing, wrong or has a passphrase."""


class NoSuchMemberError(Error, FileNotFoundError):
    """No member has this path or matches this glob."""


class ExistsError(Error, FileExistsError):
    """A file or an object is in the way, and `force` was not given."""


class InvalidError(Error, ValueError):
    """An option, a pattern or a name cannot be used."""


class IncompleteError(Error):
    """The archive was written, and lacks files that could not be read."""


class StorageError(Error, OSError):
    """The disk or the server failed."""


class NotFoundError(StorageError, FileNotFoundError):
    """There is no such file, object or bucket."""


class DeniedError(StorageError, PermissionError):
    """The system or the server refused access."""


class ArchiveWarning(UserWarning):
    """The work went on, but something was passed over or is worth a look."""


def warn(text: str) -> None:
    """Give an `ArchiveWarning`, at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "stz":
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ArchiveWarning, stacklevel=level)

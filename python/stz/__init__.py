"""StarZip archives of logs and reports: read, search and write them, on disk and in buckets."""

from stz.archive import Archive, Damage, Entry, Options, Report, find, open, verify
from stz.errors import (
    ArchiveWarning,
    DamagedError,
    DeniedError,
    DictionaryMissingError,
    Error,
    ExistsError,
    IncompleteError,
    InvalidError,
    NoSuchMemberError,
    NotAnArchiveError,
    NotFoundError,
    OverLimitError,
    StorageError,
    TooNewError,
)
from stz.packing import Packed, PackOptions, pack
from stz.search import Event, Filters, Match, Rows

__all__ = [
    "Archive",
    "ArchiveWarning",
    "Damage",
    "DamagedError",
    "DeniedError",
    "DictionaryMissingError",
    "Entry",
    "Error",
    "Event",
    "ExistsError",
    "Filters",
    "IncompleteError",
    "InvalidError",
    "Match",
    "NoSuchMemberError",
    "NotAnArchiveError",
    "NotFoundError",
    "Options",
    "OverLimitError",
    "PackOptions",
    "Packed",
    "Report",
    "Rows",
    "StorageError",
    "TooNewError",
    "find",
    "open",
    "pack",
    "verify",
]

"""Opening, reading, searching and checking an archive."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, Literal, Self, TypedDict, Unpack, cast

from stz import _native
from stz.errors import InvalidError
from stz.member import MemberIO
from stz.search import Event, Filters, Match, Patterns, Rows, query
from stz.values import Name, absolute, moment

Kind = Literal["file", "directory", "symlink", "hardlink"]


class Options(TypedDict, total=False):
    """How to open an archive."""

    #: Files and directories in which to look for a referenced dictionary.
    dictionaries: Sequence[Name]
    #: The file with the private key to an encrypted archive. By default, `STZ_IDENTITY` names it.
    identity: Name
    #: Read, of each path, the version so many before the newest.
    previous: int
    #: How many threads decode. The default, 0, is one for each core.
    threads: int


@dataclass(frozen=True, slots=True)
class Entry:
    """The description of a member."""

    path: str
    kind: Kind
    size: int
    mtime: datetime
    mode: int
    crc32: int
    #: Of a link.
    target: str | None


@dataclass(frozen=True)
class Damage:
    """A bad place in an archive, and the members that it costs."""

    offset: int
    problem: str
    members: list[str]


@dataclass(frozen=True)
class Report:
    """What a check has found. It is true only if the archive is whole."""

    archive: str
    damage: list[Damage]
    #: Whether `stz repair` will mend it.
    repairable: bool

    def __bool__(self) -> bool:
        return not self.damage


class Archive:
    """An open archive. Threads can share it, and its pickle opens it anew."""

    def __init__(self, name: Name, **options: Unpack[Options]) -> None:
        self._name, self._options = absolute(name), options
        self._opened: _native.Archive | None = _native.Reading(**options).open(self._name)

    @property
    def name(self) -> str:
        """Its absolute path, or its URL without a query or a password."""
        return _native.shown(self._name)

    def list(self, *names: str) -> Sequence[Entry]:
        """The members that some paths, directories or globs stand for, or all, sorted by path."""
        return [
            Entry(path, cast(Kind, kind), size, moment(mtime), mode, crc32, target)
            for path, kind, size, mtime, mode, crc32, target in self._handle.list(names)
        ]

    def read(self, path: str, *, decompress: bool = False) -> bytes:
        """A member's bytes, or with `decompress` the text of a gzip, xz, zstd or bzip2 file."""
        return self._handle.read(path, decompress)

    def open(self, path: str) -> io.BufferedReader:
        """A member as a binary file that can seek. Only the blocks that are read are decoded."""
        return io.BufferedReader(MemberIO(path, self._handle.open(path)), 1 << 16)

    def grep(
        self, pattern: Patterns, *, all_versions: bool = False, **filters: Unpack[Filters]
    ) -> Rows[Match]:
        """The lines that match, with their numbers, as `stz grep` finds them."""
        return Rows(Match, partial(self._handle.grep, query([pattern], filters), all_versions))

    def logs(
        self,
        pattern: Patterns | None = None,
        *,
        tail: int | None = None,
        **filters: Unpack[Filters],
    ) -> Rows[Event]:
        """The events of all members, merged by time, as `stz logs` gives them."""
        wanted = query([] if pattern is None else [pattern], filters)
        return Rows(Event, partial(self._handle.logs, wanted, tail))

    def lines(self, pattern: Patterns | None = None, **filters: Unpack[Filters]) -> Rows[Event]:
        """Each line with the time of its event, member by member. It is the quickest way to all."""
        if filters.get("invert"):
            raise InvalidError("lines() cannot invert a pattern; grep() can")
        wanted = query([] if pattern is None else [pattern], filters)
        return Rows(Event, partial(self._handle.lines, wanted, None))

    def verify(self, *, quick: bool = False) -> Report:
        """Check what now has the archive's name, as `stz.verify` does."""
        return verify(self._name, quick=quick, **self._options)

    def close(self) -> None:
        """Let go of the file. Members and searches that are open keep it until they are dropped."""
        self._opened = None

    @property
    def _handle(self) -> _native.Archive:
        if self._opened is None:
            raise InvalidError(f"{self.name}: the archive is closed")
        return self._opened

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Archive, **self._options), (self._name,)

    def __repr__(self) -> str:
        return f"<stz.Archive {self.name!r}>"


def open(name: Name, **options: Unpack[Options]) -> Archive:
    """Open the archive at a path, or at an `s3://`, `http://` or `https://` URL."""
    return Archive(name, **options)


def verify(name: Name, *, quick: bool = False, **options: Unpack[Options]) -> Report:
    """Check an archive, even one that does not open. With `quick`, no block is decoded.

    Damage goes into the report. An exception means that the check could not be made.
    """
    damage, repairable = _native.Reading(**options).verify(name, quick)
    return Report(_native.shown(name), [Damage(*found) for found in damage], repairable)


def find(name: Name) -> list[str]:
    """The archives in a directory or under an `s3://` prefix that ends in `/`, in order.

    Any other name stands for itself.
    """
    return _native.find(name)

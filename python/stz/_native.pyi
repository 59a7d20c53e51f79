from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Self, TypeAlias, final

_Path: TypeAlias = str | PathLike[str]

__all__ = [
    "Archive",
    "Batch",
    "Member",
    "Query",
    "Reading",
    "Stream",
    "download",
    "find",
    "is_url",
    "objects",
    "pack",
    "shown",
]

@final
class Reading:
    def __new__(
        cls,
        *,
        dictionaries: Sequence[_Path] = ...,
        identity: _Path | None = None,
        previous: int = 0,
        threads: int = 0,
    ) -> Self: ...
    def open(self, name: _Path) -> Archive: ...
    def verify(self, name: _Path, quick: bool) -> tuple[list[tuple[int, str, list[str]]], bool]: ...

@final
class Archive:
    def list(
        self, names: Sequence[str]
    ) -> Sequence[tuple[str, str, int, int, int, int, str | None]]: ...
    def read(self, path: str, decompress: bool) -> bytes: ...
    def open(self, path: str) -> Member: ...
    def grep(self, query: Query, all_versions: bool) -> Stream: ...
    def logs(self, query: Query, tail: int | None) -> Stream: ...
    def split(self, query: Query, size: int) -> Sequence[tuple[str, int]]: ...
    def lines(self, query: Query, portion: str | None) -> Stream: ...

@final
class Member:
    @property
    def size(self) -> int: ...
    def read_at(self, offset: int, len: int) -> bytes: ...

@final
class Query:
    def __new__(
        cls,
        needles: Sequence[Sequence[str]],
        *,
        fixed: bool = False,
        ignore_case: bool = False,
        word: bool = False,
        invert: bool = False,
        since: str | None = None,
        until: str | None = None,
        zone: str = "local",
        glob: Sequence[str] = ...,
    ) -> Self: ...

@final
class Stream:
    def __iter__(self) -> Self: ...
    def __next__(self) -> Batch: ...

@final
class Batch:
    def __len__(self) -> int: ...
    def names(self) -> list[str]: ...
    def rows(self) -> list[tuple[int, int | None, str]]: ...
    def buffers(self) -> list[tuple[int, int]]: ...

def pack(
    archive: _Path, paths: Sequence[_Path], options: Mapping[str, object]
) -> tuple[int, int, int, list[str]]: ...
def is_url(name: _Path) -> bool: ...
def shown(name: _Path) -> str: ...
def find(name: _Path) -> list[str]: ...
def objects(prefix: _Path) -> list[tuple[str, int, int]]: ...
def download(url: _Path, path: _Path) -> int: ...

"""Files on disk to a new archive."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypedDict, Unpack

from stz import _native
from stz.errors import IncompleteError
from stz.values import Name, listed


class PackOptions(TypedDict, total=False):
    """How to write an archive. Each is named after its option of `stz pack`."""

    level: Literal["fast", "default", "best"]
    #: Whether to write a search index. By default all levels but "fast" do.
    index: bool | None
    block_size: int | None
    #: A percentage of parity.
    recovery: int | None
    #: Decode the archive before it counts as written.
    verify: bool
    threads: int


DEFAULTS = PackOptions(
    level="default", index=None, block_size=None, recovery=None, verify=False, threads=0
)


class Packed(NamedTuple):
    """What was packed."""

    members: int
    size: int
    archive_size: int


def pack(
    archive: Name,
    paths: Name | Iterable[Name],
    *,
    base: Name | None = None,
    exclude: str | Iterable[str] = (),
    decompress: bool = False,
    force: bool = False,
    **options: Unpack[PackOptions],
) -> Packed:
    """Pack files and directories, named from `base`, into a file or an `s3://` object.

    It appears whole or not at all, and replaces another only with `force`. If some files cannot be
    read, the archive has the others, and `IncompleteError` names them.
    """
    if unknown := options.keys() - DEFAULTS.keys():
        raise TypeError(f"pack() got an unexpected keyword argument {min(unknown)!r}")
    own = {"base": base, "exclude": listed(exclude), "decompress": decompress, "force": force}
    members, size, archive_size, failures = _native.pack(
        archive, listed(paths), {**DEFAULTS, **options, **own}
    )
    if failures:
        heading = f"{_native.shown(archive)}: was written without the files that failed:"
        raise IncompleteError("\n".join([heading, *failures]))
    return Packed(members, size, archive_size)

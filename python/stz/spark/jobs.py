"""Packing and checking all that is under a prefix."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar, Unpack

from pyspark.sql import SparkSession

import stz
from stz import _native
from stz.errors import warn
from stz.spark.source import cores
from stz.values import EPOCH, MICROSECOND, Name, absolute

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: About how many times its own size the text of a `.gz` log has.
GZIP_RATIO = 10


class File(NamedTuple):
    """A file or an object. An archive has it if a member agrees in all three."""

    path: str
    size: int
    #: In microseconds.
    mtime: int


def pack(
    spark: SparkSession,
    source: Name,
    target: Name,
    *,
    text_size: int = 1 << 30,
    **options: Unpack[stz.PackOptions],
) -> list[str]:
    """Pack each file under `source` that no archive under `target` has. Gives the new archives.

    Both are directories or `s3://` prefixes. An archive gets about `text_size` bytes of text.
    """
    source, target = _prefix(source), _prefix(target)
    if not _native.is_url(target):
        os.makedirs(target, exist_ok=True)
    archives = [target + file.path for file in _files(target) if file.path.endswith(".stz")]
    packed = {file for files in _run(spark, _members, archives) for file in files}
    known, files = set(archives), _files(source)
    files = [file for file in files if source + file.path not in known]
    if not files:
        raise stz.InvalidError(f"{source}: there is nothing to pack")
    files = [file for file in files if file not in packed]
    for file in files:
        if {"", ".", ".."} & set(file.path.split("/")):
            raise stz.InvalidError(f"{source}{file.path}: the key cannot be the path of a member")
    if changed := {file.path for file in files} & {file.path for file in packed}:
        warn(
            f"{source}{min(changed)}: has changed since it was packed, and is packed again, so "
            f"some lines may be there twice; files like it: {len(changed)}"
        )
    return _run(spark, partial(_pack, source, target, options), list(_groups(files, text_size)))


def verify(
    spark: SparkSession, prefix: Name, *, quick: bool = False, **options: Unpack[stz.Options]
) -> list[stz.Report]:
    """Check each archive in a directory or under an `s3://` prefix. Gives a report for each."""
    return _run(spark, partial(_verify, quick, options), stz.find(absolute(prefix)))


def _run(
    spark: SparkSession, task: Callable[[_Item], _Result], items: Sequence[_Item]
) -> list[_Result]:
    return spark.sparkContext.parallelize(items, len(items)).map(task).collect() if items else []


def _prefix(name: Name) -> str:
    name = os.fspath(name)
    return (name if _native.is_url(name) else os.path.realpath(name)).removesuffix("/") + "/"


def _files(prefix: str) -> list[File]:
    if not _native.is_url(prefix):
        return sorted(_walk(prefix, ""))
    objects = _native.objects(prefix)
    # An empty object whose key ends in a slash stands for a folder.
    return [
        File(url.removeprefix(prefix), size, mtime)
        for url, size, mtime in objects
        if size or not url.endswith("/")
    ]


def _walk(root: str, directory: str) -> Iterator[File]:
    """Symbolic links are packed as links."""
    for entry in list(os.scandir(root + directory)):
        path, status = directory + entry.name, entry.stat(follow_symlinks=False)
        if stat.S_ISDIR(status.st_mode):
            yield from _walk(root, path + "/")
        elif stat.S_ISREG(status.st_mode) or entry.is_symlink():
            yield File(
                path, 0 if entry.is_symlink() else status.st_size, status.st_mtime_ns // 1000
            )
        else:
            warn(f"{root}{path}: is no file, and is left out")


def _members(name: str) -> list[File]:
    with stz.open(name) as archive:
        return [File(it.path, it.size, (it.mtime - EPOCH) // MICROSECOND) for it in archive.list()]


def _groups(files: list[File], text_size: int) -> Iterator[list[File]]:
    group: list[File] = []
    total = 0
    for file in files:
        size = file.size * (GZIP_RATIO if file.path.endswith(".gz") else 1)
        if group and total + size > text_size:
            yield group
            group, total = [], 0
        group.append(file)
        total += size
    if group:
        yield group


def _pack(source: str, target: str, options: stz.PackOptions, files: list[File]) -> str:
    """The name follows from the files, so a task that runs twice makes one archive."""
    name = f"{target}{hashlib.sha256(ascii(list(map(tuple, files))).encode()).hexdigest()[:32]}.stz"
    with tempfile.TemporaryDirectory() as scratch:
        if _native.is_url(source):
            for file in files:
                _download(source, file, Path(scratch, file.path))
        base = scratch if _native.is_url(source) else source
        options = stz.PackOptions(threads=cores()) | options
        with suppress(stz.ExistsError):
            stz.pack(name, [file.path for file in files], base=base, **options)
    if lacking := {file.path for file in files} - {member.path for member in _members(name)}:
        raise stz.IncompleteError(f"{name}: lacks {min(lacking)}, which could not be read")
    return name


def _download(source: str, file: File, to: Path) -> None:
    """Storing a `.gz` file as its text, and still bit for bit, takes several passes over it."""
    to.parent.mkdir(parents=True, exist_ok=True)
    if _native.download(source + file.path, to) != file.size:
        raise stz.StorageError(f"{source}{file.path}: has changed since it was listed")
    os.utime(to, ns=(file.mtime * 1000, file.mtime * 1000))


def _verify(quick: bool, options: stz.Options, name: str) -> stz.Report:
    """What a second attempt cannot change is a finding, and the rest is for Spark to try again."""
    try:
        return stz.verify(name, quick=quick, **(stz.Options(threads=cores()) | options))
    except (stz.NotAnArchiveError, stz.DamagedError) as error:
        return stz.Report(_native.shown(name), [stz.Damage(0, str(error), [])], repairable=False)

"""An archive as a read-only fsspec file system, at URLs such as `stz://reports/a.csv::year.stz`."""

import os
import posixpath
import tempfile
from typing import Any, BinaryIO, Unpack

import fsspec

import stz
from stz import _native
from stz.values import absolute

_TYPES = {"file": "file", "hardlink": "file", "directory": "directory", "symlink": "other"}


class StzFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """The members of the archive at `fo`, a path or a URL. The options are those of `stz.open`."""

    protocol = "stz"
    # An archive that has been replaced must be opened anew.
    cachable = False

    def __init__(
        self,
        fo: str | os.PathLike[str] = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Unpack[stz.Options],
    ) -> None:
        super().__init__()
        if not fo:
            raise stz.InvalidError("no archive is named; write stz://MEMBER::ARCHIVE, or give fo=")
        self._archive = stz.open(
            self._reach(os.fspath(fo), target_protocol, target_options or {}), **options
        )
        self._infos: dict[str, dict[str, Any]] = {"": _directory("")}
        self._children: dict[str, list[str]] = {}
        for entry in self._archive.list():
            self._add(
                {
                    "name": entry.path,
                    "type": _TYPES[entry.kind],
                    "size": entry.size,
                    "mtime": entry.mtime.timestamp(),
                    "mode": entry.mode,
                    # fsspec hashes all this, to tell Dask whether a file is still the same.
                    "crc32": entry.crc32,
                }
            )

    def _reach(self, name: str, protocol: str | None, options: dict[str, Any]) -> str:
        """A name that stz can open. What only fsspec can read is copied to a temporary file."""
        if protocol in (None, "file", "local"):
            return absolute(name)
        if protocol in ("s3", "http", "https") and not options:
            return name if _native.is_url(name) else f"s3://{name}"
        copy = self._copy = tempfile.NamedTemporaryFile(suffix=".stz")  # noqa: SIM115
        fsspec.filesystem(protocol, **options).get_file(name, copy.name)
        return copy.name

    def _add(self, info: dict[str, Any]) -> None:
        """An archive need not have members for the directories above a file."""
        name = info["name"]
        if name not in self._infos:
            parent = posixpath.dirname(name)
            if parent not in self._infos:
                self._add(_directory(parent))
            self._children.setdefault(parent, []).append(name)
        self._infos[name] = info

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return super()._strip_protocol(path).lstrip("/")

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        if path not in self._infos:
            raise stz.NoSuchMemberError(f"{self._archive.name}: {path}: not in the archive")
        return dict(self._infos[path])

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        info = self.info(path)
        is_directory = info["type"] == "directory"
        names = self._children.get(info["name"], []) if is_directory else [info["name"]]
        return [self.info(name) if detail else name for name in names]

    def modified(self, path: str) -> Any:
        return self._archive.list(self.info(path)["name"])[0].mtime

    def _open(self, path: str, mode: str = "rb", **_: Any) -> BinaryIO:
        if mode != "rb":
            raise stz.DeniedError(f"{self._archive.name}: an archive can only be read")
        return self._archive.open(self._strip_protocol(path))


def _directory(name: str) -> dict[str, Any]:
    return {"name": name, "type": "directory", "size": 0}

"""Names, lists and times, as callers give and get them."""

import os
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import TypeAlias, TypeVar

from stz import _native

#: A path or a URL.
Name: TypeAlias = str | os.PathLike[str]
_N = TypeVar("_N", bound=Name)

EPOCH = datetime.fromtimestamp(0, UTC)
MICROSECOND = timedelta(microseconds=1)


def absolute(name: Name) -> str:
    """A name that means the same in another directory, and so in another process."""
    name = os.fspath(name)
    return name if _native.is_url(name) else os.path.join(os.getcwd(), name)


def listed(names: _N | Iterable[_N]) -> list[_N]:
    """One string stands for itself, and not for its characters."""
    return [names] if isinstance(names, str | os.PathLike) else list(names)


def moment(micros: int) -> datetime:
    """The time so long after 1970, or the nearest that Python can hold."""
    try:
        return EPOCH + micros * MICROSECOND
    except OverflowError:
        return (datetime.max if micros > 0 else datetime.min).replace(tzinfo=UTC)

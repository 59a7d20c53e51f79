"""A member as a file."""

import io
from typing import TYPE_CHECKING

from stz import _native
from stz.errors import InvalidError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class MemberIO(io.RawIOBase):
    mode = "rb"

    def __init__(self, name: str, member: _native.Member) -> None:
        self.name, self.size = name, member.size
        self._member: _native.Member | None = member
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise InvalidError(f"{self.name}: cannot seek to before the start")
        self._position = position
        return position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        found = self._take(len(view))
        view[: len(found)] = found
        return len(found)

    def readall(self) -> bytes:
        return self._take(self.size)

    def close(self) -> None:
        self._member = None
        super().close()

    def _take(self, most: int) -> bytes:
        if self._member is None:
            raise InvalidError(f"{self.name}: the member is closed")
        found = self._member.read_at(self._position, most)
        self._position += len(found)
        return found

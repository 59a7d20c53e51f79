"""What a search asks for, and the rows that it gives."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypedDict, TypeVar

from stz import _native
from stz.values import listed, moment

if TYPE_CHECKING:
    import pyarrow

#: One pattern as for `grep -E`, or several of which any may match.
Patterns: TypeAlias = str | Iterable[str]


class Filters(TypedDict, total=False):
    """The options that all searches take."""

    #: As `-F`, `-i`, `-w` and `-v` of grep.
    fixed: bool
    ignore_case: bool
    word: bool
    invert: bool
    #: From one time up to, but not including, another. A string is read as the command reads it.
    since: datetime | str | None
    until: datetime | str | None
    #: The zone of times that name none, given or logged. By default it is the machine's.
    zone: str
    #: Which members to search. One that starts with `!` leaves members out.
    glob: str | Iterable[str]


class Match(NamedTuple):
    """A line that matches."""

    member: str
    number: int
    text: str


class Event(NamedTuple):
    """An event, or one of its lines. Only a line can lack a time."""

    member: str
    time: datetime | None
    text: str


_Row = TypeVar("_Row", Match, Event)


def query(needles: Iterable[Patterns], filters: Filters) -> _native.Query:
    """A line must match each of the needles."""
    options: dict[str, Any] = {
        name: value.isoformat() if isinstance(value, datetime) else value
        for name, value in filters.items()
    }
    options["glob"] = listed(filters.get("glob", ()))
    return _native.Query([listed(patterns) for patterns in needles], **options)


class Rows(Generic[_Row]):
    """The rows of a search, which starts anew each time that they are iterated."""

    def __init__(self, row: type[_Row], start: Callable[[], _native.Stream]) -> None:
        self._row: Any = row
        self._start = start

    def __iter__(self) -> Iterator[_Row]:
        row, is_timed = self._row, self._row is Event
        for batch in self._start():
            names = batch.names()
            for member, number, text in batch.rows():
                value = moment(number) if is_timed and number is not None else number
                yield row(names[member], value, text)

    def batches(self) -> "pyarrow.RecordBatchReader":
        """The same rows as Arrow batches of about a megabyte, with no copy. It needs pyarrow."""
        import pyarrow as pa

        number = pa.timestamp("us", "UTC") if self._row is Event else pa.int64()
        types = [pa.dictionary(pa.int32(), pa.string()), number, pa.string()]
        schema = pa.schema(zip(self._row._fields, types, strict=True))

        def convert(batch: _native.Batch) -> pa.RecordBatch:
            places, valid, numbers, offsets, text = (
                pa.foreign_buffer(address, size, batch) for address, size in batch.buffers()
            )
            rows, names = len(batch), pa.array(batch.names(), pa.string())
            columns = [
                pa.DictionaryArray.from_buffers(types[0], rows, [None, places], names),
                pa.Array.from_buffers(types[1], rows, [valid, numbers]),
                pa.Array.from_buffers(types[2], rows, [None, offsets, text]),
            ]
            return pa.record_batch(columns, schema=schema)

        return pa.RecordBatchReader.from_batches(schema, map(convert, self._start()))

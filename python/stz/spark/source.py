"""The data source: a row for each line, in partitions that are runs of blocks."""

import json
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

from pyspark import TaskContext
from pyspark.sql import datasource as api
from pyspark.sql.types import StructType

import stz
from stz import _native
from stz.search import query
from stz.values import MICROSECOND, absolute

if TYPE_CHECKING:
    import pyarrow

SCHEMA = "archive string, member string, time timestamp, text string"

#: How many bytes a task decodes, unless the option `partition_size` says otherwise.
PARTITION_SIZE = 128 << 20
#: Opening an archive takes about as long as decoding this many bytes.
OPENING = 16 << 20
#: How many archives the driver plans at once. That is mostly waiting.
PLANNERS = 16


class LineSource(api.DataSource):
    @classmethod
    def name(cls) -> str:
        return "stz-lines"

    def schema(self) -> str:
        return SCHEMA

    def reader(self, schema: StructType) -> "LineReader":
        return LineReader(self.options)


@dataclass
class Partition(api.InputPartition):
    #: Each with the name of its archive.
    portions: list[tuple[str, str]] = field(default_factory=list)
    size: int = 0


def opening_options(options: Mapping[str, str]) -> stz.Options:
    """Those of `stz.open`, from Spark's, which are all strings."""
    found = stz.Options()
    if "dictionaries" in options:
        found["dictionaries"] = [absolute(name) for name in options["dictionaries"].split(",")]
    if "identity" in options:
        found["identity"] = absolute(options["identity"])
    return found


def cores() -> int:
    """Those that Spark has given the task, or on the driver 1."""
    task = TaskContext.get()
    return task.cpus() if task else 1


class LineReader(api.DataSourceReader):
    def __init__(self, options: Mapping[str, str]) -> None:
        names = json.loads(options.get("paths", "[]"))
        names += [options["path"]] if "path" in options else []
        if not names:
            raise stz.InvalidError("load() needs an archive, a directory or a prefix")
        self.names = [absolute(name) for name in names]
        self.options = opening_options(options)
        self.size = int(options.get("partition_size", PARTITION_SIZE))
        # Executors need not be in the driver's zone.
        self.zone = options.get("zone", "UTC")
        self.globs = options["glob"].split(",") if "glob" in options else []
        #: A row has one text of each list in it.
        self.needles: list[list[str]] = []
        self.starts: list[datetime] = []
        self.ends: list[datetime] = []

    def pushFilters(self, filters: list[api.Filter]) -> Iterable[api.Filter]:
        """What is noted may let more rows through, so Spark still applies every filter."""
        for each in filters:
            column, value = getattr(each, "attribute", None), getattr(each, "value", None)
            if column == ("time",) and isinstance(value, datetime):
                self._note_time(each, value)
            elif column == ("text",) and value is not None:
                self._note_text(each, value)
        return filters

    def _note_time(self, kind: api.Filter, time: datetime) -> None:
        # No timestamp lies outside, and a window cannot.
        if not 1970 < time.year < 2200:
            return
        if isinstance(kind, api.GreaterThan | api.GreaterThanOrEqual | api.EqualTo):
            self.starts.append(time)
        if isinstance(kind, api.LessThanOrEqual | api.EqualTo):
            self.ends.append(time + MICROSECOND)
        if isinstance(kind, api.LessThan):
            self.ends.append(time)

    def _note_text(self, kind: api.Filter, value: Any) -> None:
        contains = api.StringContains | api.StringStartsWith | api.StringEndsWith
        if isinstance(kind, contains | api.EqualTo | api.In):
            texts = list(value) if isinstance(kind, api.In) else [value]
            # U+FFFD stands for other bytes.
            if all(isinstance(text, str) and "\ufffd" not in text for text in texts):
                self.needles.append(texts)

    def _query(self) -> _native.Query:
        since, until = max(self.starts, default=None), min(self.ends, default=None)
        until = max(since, until) if since and until else until
        filters = stz.Filters(fixed=True, since=since, until=until, zone=self.zone, glob=self.globs)
        return query(self.needles, filters)

    def _open(self, name: str) -> stz.Archive:
        options = self.options | stz.Options(threads=cores())
        return stz.open(name, **options)

    def partitions(self) -> list[Partition]:
        """Runs of blocks from a large archive, or the runs of several small ones."""
        archives = [found for name in self.names for found in stz.find(name)]
        wanted, partitions = self._query(), [Partition()]
        with ThreadPoolExecutor(PLANNERS) as pool:
            splits = pool.map(
                lambda name: self._open(name)._handle.split(wanted, self.size), archives
            )
            for name, portions in zip(archives, splits, strict=True):
                for portion, size in portions:
                    if partitions[-1].portions and partitions[-1].size + size > self.size:
                        partitions.append(Partition())
                    partitions[-1].portions.append((name, portion))
                    partitions[-1].size += size + OPENING
        return partitions

    def read(self, partition: api.InputPartition) -> Iterator["pyarrow.RecordBatch"]:
        import pyarrow as pa

        assert isinstance(partition, Partition)
        wanted = self._query()
        for name, portion in partition.portions:
            with self._open(name) as archive:
                shown = pa.scalar(archive.name.encode(errors="replace").decode())
                rows = stz.Rows(stz.Event, partial(archive._handle.lines, wanted, portion))
                for batch in rows.batches():
                    member, time, text = batch.columns
                    columns = [pa.repeat(shown, len(batch)), member.dictionary_decode(), time, text]
                    yield pa.record_batch(columns, names=["archive", *stz.Event._fields])

"""Members through fsspec, as pandas, DuckDB and Dask read them."""

import gzip
import pickle
from pathlib import Path

import dask.dataframe
import duckdb
import fsspec
import pandas
import pytest
from support import write

import stz

CSV = "day,litres\n" + "".join(f"{day},{day * 2}\n" for day in range(1000))
LITRES = 999_000


@pytest.fixture(autouse=True)
def _year(_scratch: None) -> None:
    write("reports/a.csv", CSV)
    write("reports/b.csv", CSV)
    write("reports/old/c.csv.gz", gzip.compress(CSV.encode()))
    stz.pack("year.stz", ["reports/a.csv", "reports/b.csv", "reports/old/c.csv.gz"])


def test_pandas_reads_a_member() -> None:
    for member in ["a.csv", "old/c.csv.gz"]:
        frame = pandas.read_csv(f"stz://reports/{member}::year.stz", compression="infer")
        assert frame["litres"].sum() == LITRES


def test_duckdb_reads_a_glob() -> None:
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register_filesystem(fsspec.filesystem("stz", fo="year.stz"))
        total = database.sql("select sum(litres) from read_csv('stz://reports/*.csv')")
        assert total.fetchall() == [(2 * LITRES,)]


def test_dask_reads_members_in_pieces() -> None:
    frame = dask.dataframe.read_csv("stz://reports/*.csv::year.stz", blocksize=2000)
    assert frame.npartitions > 2
    assert frame["litres"].sum().compute() == 2 * LITRES


def test_directories_need_no_members_and_nothing_can_be_written() -> None:
    files = pickle.loads(pickle.dumps(fsspec.filesystem("stz", fo="year.stz")))
    assert files.ls("/", detail=False) == ["reports"]
    assert files.find("") == ["reports/a.csv", "reports/b.csv", "reports/old/c.csv.gz"]
    assert (files.isdir("reports/old/"), files.exists("absent")) == (True, False)
    assert files.cat_file("reports/a.csv", 4, 10) == b"litres"
    with pytest.raises(FileNotFoundError):
        files.open("absent")
    with pytest.raises(PermissionError):
        files.open("new", "wb")


def test_a_replaced_archive_is_not_served_from_a_cache() -> None:
    before = fsspec.filesystem("stz", fo="year.stz").ukey("reports/a.csv")
    write("reports/a.csv", "new")
    stz.pack("year.stz", "reports", force=True)
    files = fsspec.filesystem("stz", fo="year.stz")
    assert (files.cat("reports/a.csv"), files.ukey("reports/a.csv") != before) == (b"new", True)


def test_the_archive_may_be_in_a_bucket_or_in_another_file_system(bucket: str) -> None:
    stz.pack(f"s3://{bucket}/year.stz", "reports")
    fsspec.filesystem("memory").pipe("year.stz", Path("year.stz").read_bytes())
    for url, options in [
        ("stz://reports/a.csv", {"fo": f"s3://{bucket}/year.stz"}),
        # What fsspec makes of `::s3://`.
        ("stz://reports/a.csv", {"fo": f"{bucket}/year.stz", "target_protocol": "s3"}),
        ("stz://reports/a.csv::memory://year.stz", {}),
    ]:
        assert pandas.read_csv(url, storage_options=options)["litres"].sum() == LITRES

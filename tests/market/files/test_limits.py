"""Past a limit, the refusal comes before the work. benchmarks/parsing.py times it."""

import gzip
import io
import json
import tracemalloc
import zipfile

import polars as pl
import pytest

from app.errors import TooLargeError
from app.market.files import QuoteFile, limits
from app.market.files.formats.parquet_footer import unpacked_size
from tests.market.files.made import CLEAN, HEADER, read, records, refusal, table, workbook, zipped

MIB = limits.MIB


def too_large(content):
    error = refusal(content, "big")
    assert isinstance(error, TooLargeError)
    assert error.detail.count("'big") == 1
    return error.detail


def understated(content):
    """A zip that says its last member has 100 bytes."""
    start = content.rindex(b"PK\x01\x02") + 24
    return content[:start] + (100).to_bytes(4, "little") + content[start + 4 :]


@pytest.mark.parametrize(
    ("pack", "code"),
    [
        (gzip.compress, "file_too_large"),
        (lambda big: zipped({"q.csv": big}), "file_too_large"),
        (lambda big: zipped({"xl/workbook.xml": "", "xl/sheet1.xml": big}), "file_too_large"),
        (lambda big: understated(zipped({"q.csv": big})), "unreadable_file"),
        (lambda big: understated(zipped({"xl/workbook.xml": big})), "unreadable_file"),
    ],
)
def test_what_unpacks_to_too_much_is_refused_without_being_held(monkeypatch, pack, code):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 16 * MIB)
    content = pack(b"0" * 20 * MIB)
    tracemalloc.start()
    try:
        error = refusal(content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert error.code == code
    assert peak < 10 * MIB


def test_parquet_is_measured_by_its_footer(monkeypatch):
    content = io.BytesIO()
    notes = [f"{n:0100000}" for n in range(36)]
    pl.DataFrame(records()).with_columns(note=pl.Series(notes)).write_parquet(
        content, row_group_size=2
    )
    assert len(content.getvalue()) < MIB
    assert unpacked_size(content.getvalue()) == pytest.approx(3_600_000, rel=0.01)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", MIB)
    assert "bytes in one unpacked file" in too_large(content.getvalue())


def test_the_bytes_of_all_files_count_together(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TOTAL_BYTES", 10 * len(CLEAN))
    assert read(zipped({f"{n}.csv": CLEAN for n in range(5)})).days
    assert "unpacked bytes" in too_large(zipped({f"{n}.csv": CLEAN for n in range(11)}))


def test_a_file_on_disk_is_measured_before_it_is_read(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="536,870,912"):
        QuoteFile.from_path(tmp_path / "sparse.csv")


def test_rows_are_limited_in_every_format(monkeypatch):
    assert "rows; the limit is 5,000,000" in too_large("\n" * (limits.MAX_ROWS + 1))
    monkeypatch.setattr(limits, "MAX_ROWS", 30)
    parquet = io.BytesIO()
    pl.DataFrame(records()).write_parquet(parquet)
    for content in (json.dumps(records()), workbook({"Sheet1": table()}), parquet.getvalue()):
        assert "rows; the limit is 30" in too_large(content)


def with_far_corner(cell):
    with zipfile.ZipFile(io.BytesIO(workbook({"Sheet1": table()}))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    row = b'<row r="1048576">%b</row></sheetData>' % cell
    return zipped({name: part.replace(b"</sheetData>", row) for name, part in parts.items()})


def test_a_sheet_is_as_large_as_the_rectangle_round_its_values():
    assert "cells in one sheet" in too_large(with_far_corner(b'<c r="XFD1048576"><v>1</v></c>'))
    only_formatted = with_far_corner(b'<c r="XFD1048576" s="1"/>')
    assert len(read(only_formatted).single_day().strike) == 36


@pytest.mark.parametrize("depth", [40, 100_000])
@pytest.mark.parametrize(("start", "end"), [("[", "]"), ('{"a":', "}")])
def test_deep_json_is_refused(depth, start, end):
    assert "levels of JSON" in too_large(start * depth + "[]" + end * depth)


def test_json_is_counted_before_it_is_parsed():
    assert "JSON values" in too_large(b"[" + b"[]," * (limits.MAX_CELLS // 2 + 1))


def test_archives_inside_archives_are_limited():
    content = gzip.compress(zipped({"q.gz": gzip.compress(CLEAN.encode())}))
    assert read(content).days
    assert "archives inside each other" in too_large(gzip.compress(content))


def test_files_and_columns_are_limited(monkeypatch):
    assert "columns" in too_large(",".join(HEADER) + ",x" * limits.MAX_COLUMNS + "\n1\n")
    monkeypatch.setattr(limits, "MAX_FILES", 20)
    assert "files" in too_large(zipped(dict.fromkeys(map(str, range(21)), ""), zipfile.ZIP_STORED))

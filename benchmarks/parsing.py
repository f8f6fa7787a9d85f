"""How fast quote files are read, and how quickly those past a limit are refused.

The quotes are the synthetic sample day, repeated over as many trading days as a case needs. Each
file is read from bytes in memory to checked days of quotes, in a fresh process, whose peak memory
is reported. A time is the best of two readings. The baseline is Python's `csv` module turning the
same CSV into dates and floats, with no recognition, checks or grouping.
"""

import csv
import gzip
import io
import resource
import sys
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from app.errors import TooLargeError
from app.market.calendar import trading_days
from app.market.files import QuoteFile, limits, read_quotes
from app.samples import sample_day_csv
from benchmarks.harness import Scorecard, best_time

MILLION_ROW_DAYS = 1042
PAPER_DAYS = 105
TWO_YEARS = 504
TARGET_SECONDS = 5
REFUSAL_SECONDS, REFUSAL_MIB = 2, 200


def history(days: int) -> pl.DataFrame:
    day = pl.read_csv(sample_day_csv(), try_parse_dates=True).drop("source")
    start: date = day["quote_date"][0]
    dates = trading_days(start, start + timedelta(days=2 * days))[:days]
    shifts = pl.DataFrame({"shift": [each - start for each in dates]})
    shifted = pl.col("quote_date", "expiry") + pl.col("shift")
    return shifts.join(day, how="cross").with_columns(shifted).drop("shift")


def vendor_layout(quotes: pl.DataFrame) -> pl.DataFrame:
    """As wide as OptionMetrics, with a symbol in each row and strikes in thousandths."""
    side = pl.col("type").str.head(1).str.to_uppercase()
    strike = (1000 * pl.col("strike")).cast(pl.Int64)
    return quotes.select(
        pl.format("VIX {}{}{}", pl.col("expiry").dt.strftime("%y%m%d"), side, strike).alias(
            "symbol"
        ),
        *(pl.col("ask").truediv(7 + n).round(6).alias(f"other_{n}") for n in range(30)),
        date="quote_date",
        exdate="expiry",
        cp_flag=side,
        strike_price=strike,
        best_bid="bid",
        best_offer="ask",
    )


def daily_zip(quotes: pl.DataFrame, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for (day,), rows in quotes.group_by("quote_date"):
            archive.writestr(f"vix_{day}.csv", rows.drop("quote_date").write_csv())


def bombs() -> Iterator[tuple[str, bytes]]:
    yield "a gzip of 16 GiB", gzip.compress(bytes(16 * limits.MIB)) * 1024
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("quotes.csv", "w") as member,
    ):
        member.writelines([bytes(limits.MIB)] * 600)
    yield "a zip of 600 MiB", content.getvalue()
    content = io.BytesIO()
    pl.select(bid=pl.repeat(True, 50_000_000)).write_parquet(content)
    yield "Parquet of 50 million rows", content.getvalue()
    yield "JSON nested a million deep", b"[" * 1_000_000


def plain_python(path: Path) -> None:
    _, *rows = csv.reader(path.read_text().splitlines())
    for _, day, expiry, strike, _, bid, ask in rows:
        date.fromisoformat(day), date.fromisoformat(expiry), float(strike), float(bid), float(ask)


def measure(path: Path) -> tuple[float, float, int]:
    """Seconds, peak MiB, and the quotes kept: none if the file is past a limit."""
    files, kept = [QuoteFile.from_path(path)], [0]

    def read() -> None:
        try:
            kept[0] = sum(len(day.strike) for day in read_quotes(files).days)
        except TooLargeError:
            kept[0] = 0

    seconds = best_time(read, repeats=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), kept[0]


def main() -> None:
    card = Scorecard()
    million, paper, years = map(history, (MILLION_ROW_DAYS, PAPER_DAYS, TWO_YEARS))
    european = million.with_columns(pl.col("quote_date", "expiry").dt.strftime("%d.%m.%Y"))
    # A forked server starts small, so its children's peaks are their own.
    with (
        TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "quotes"

        def run(label: str, write: Callable[[Path], object], quotes: int, limit: float) -> float:
            write(path)
            seconds, peak, kept = pool.submit(measure, path).result()
            if kept != quotes:
                sys.exit(f"{label}: {kept:,} quotes were read, not {quotes:,}")
            card.at_most(f"{label}: seconds", seconds, limit)
            if quotes:
                card.show(f"{label}: peak MiB", peak)
            else:
                card.at_most(f"{label}: peak MiB", peak, REFUSAL_MIB)
            return seconds

        seconds = run("A million rows, CSV", million.write_csv, len(million), TARGET_SECONDS)
        baseline = best_time(lambda: plain_python(path), repeats=2)
        card.show("A million rows, CSV: times faster than the csv module", baseline / seconds)
        cases: list[tuple[str, Callable[[Path], object], int]] = [
            (
                "A million rows, semicolons and decimal commas",
                lambda to: european.write_csv(to, separator=";", decimal_comma=True),
                len(million),
            ),
            ("A million rows, Parquet", million.write_parquet, len(million)),
            ("A million rows, JSON", million.write_json, len(million)),
            ("Two years, 37 columns", vendor_layout(years).write_csv, len(years)),
            ("Two years, a zip of daily files", lambda to: daily_zip(years, to), len(years)),
        ]
        for label, write, quotes in cases:
            run(label, write, quotes, TARGET_SECONDS)
        run(f"{PAPER_DAYS} days, CSV", paper.write_csv, len(paper), 0.25)
        for label, content in bombs():
            run(f"Refusing {label}", partial(Path.write_bytes, data=content), 0, REFUSAL_SECONDS)
    card.finish()


if __name__ == "__main__":
    main()

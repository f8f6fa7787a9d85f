"""Parquet, of which only the columns that play a role are unpacked."""

import io

import polars as pl

from app.market.files import limits
from app.market.files.formats.grid import HEAD, Grid, RecordGrid
from app.market.files.formats.parquet_footer import unpacked_size
from app.market.files.limits import Budget, require_at_most
from app.market.files.refusals import reading_as

_MAX_CELL = 200  # characters: a dictionary can repeat one long text at no cost


def parquet_grid(content: bytes, budget: Budget) -> Grid:
    with reading_as("Parquet"):
        budget.add_bytes(unpacked_size(content))
        table = pl.scan_parquet(io.BytesIO(content))
        schema = table.collect_schema()
        require_at_most(len(schema), limits.MAX_COLUMNS, "columns")
        height = table.select(pl.len()).collect().item()  # from the footer
        budget.add_rows(height)
        # By position, because `pl.col` would take a name such as ^VIX$ for a pattern.
        texts = {
            name: pl.nth(place).cast(pl.String).str.head(_MAX_CELL)
            for place, (name, dtype) in enumerate(schema.items())
            if not dtype.is_nested() and dtype not in (pl.Duration, pl.Binary)
        }
        first = table.head(HEAD).select(texts.values()).collect()

    def fetch(place: int) -> pl.Series:
        with reading_as("Parquet"):
            return table.select(list(texts.values())[place]).collect().to_series()

    return RecordGrid("parquet", height + 1, list(texts), first.rows(), fetch)

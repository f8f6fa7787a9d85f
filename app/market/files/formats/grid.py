"""What every format is turned into: rows and columns of text."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import polars as pl

HEAD = 120  # the rows within which a table must start


@dataclass(frozen=True, eq=False)
class Grid(ABC):
    format: str
    height: int
    sheet: str | None = field(default=None, kw_only=True)

    @abstractmethod
    def row(self, number: int) -> list[str]:
        """The cells of one row, counted from 0."""

    @abstractmethod
    def columns(self, places: Sequence[int], start: int, stop: int) -> list[pl.Series]:
        """Rows `start` to `stop` of some columns, as strings. A cell that is not there is null."""


@dataclass(frozen=True, eq=False)
class RecordGrid(Grid):
    """Named columns, as in JSON or Parquet. Row 0 has the names, so row n is the nth record."""

    names: Sequence[str]
    first_records: Sequence[Sequence[str | None]]
    fetch: Callable[[int], pl.Series]

    def row(self, number: int) -> list[str]:
        if number == 0:
            return list(self.names)
        return [cell or "" for record in self.first_records[number - 1 : number] for cell in record]

    def columns(self, places: Sequence[int], start: int, stop: int) -> list[pl.Series]:
        return [self.fetch(place).slice(start - 1, stop - start) for place in places]


def no_cells(length: int) -> pl.Series:
    return pl.Series(dtype=pl.String).extend_constant(None, length)

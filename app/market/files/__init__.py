"""Reads quote files as vendors deliver them and spreadsheets save them.

The steps, in order:

    archives    an upload         → the files inside it
    formats     a file            → grids of text cells
    tables      a grid            → the columns under each header, by `headers` and `layouts`
    conversion  a table           → a `row` for each quote, by `cells`, `contracts`, `table_dates`
    days        one day's rows    → a `DayQuotes`, from one of its `snapshots`

`sources` takes each file through the first four, and `reader` gives the `Reading`.
"""

from app.market.files.archives import QuoteFile
from app.market.files.options import ReadOptions
from app.market.files.reader import read_quotes
from app.market.files.reading import Reading, RefusedDay

__all__ = ["QuoteFile", "ReadOptions", "Reading", "RefusedDay", "read_quotes"]

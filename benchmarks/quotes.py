"""The days that a benchmark fits: the files on its command line, or else a synthetic week."""

import sys
from pathlib import Path

from app.market.files import QuoteFile, read_quotes
from app.market.quotes import DayQuotes
from app.samples.synthetic import synthetic_history


def days_from_arguments() -> list[DayQuotes]:
    if len(sys.argv) == 1:
        print("No quote files were given, so the quotes are synthetic.")
        return synthetic_history(5)
    return list(read_quotes([QuoteFile.from_path(Path(name)) for name in sys.argv[1:]]).days)

"""A small synthetic day, and ways of writing it down."""

import io
import zipfile
from datetime import date
from typing import NamedTuple

import pytest
import xlsxwriter

from app.errors import InputError
from app.market.files import QuoteFile, ReadOptions, read_quotes
from app.market.quotes import CALL, PUT, make_day

DAY = date(2024, 4, 9)
FUTURES = {date(2024, 4, 17): 15.2, date(2024, 5, 1): 15.9, date(2024, 5, 22): 16.4}
HEADER = ["quote_date", "expiry", "strike", "type", "bid", "ask"]


class Quote(NamedTuple):
    expiry: date
    strike: float
    side: str
    bid: float
    ask: float

    @property
    def root(self):
        return "VIXW" if self.expiry == date(2024, 5, 1) else "VIX"

    @property
    def symbol(self):
        return f"{self.root}{self.expiry:%y%m%d}{self.side}{1000 * self.strike:08.0f}"

    @property
    def word(self):
        return "call" if self.side == "C" else "put"


def _quote(expiry, strike, side):
    call = max(FUTURES[expiry] - strike, 0) + 1.5 / (1 + abs(FUTURES[expiry] - strike)) ** 1.5
    mid = call if side == "C" else call - FUTURES[expiry] + strike
    return Quote(expiry, strike, side, max(round(mid - 0.05, 2), 0.0), round(mid + 0.05, 2))


STRIKES = (12.0, 14.5, 16.0, 18.0, 21.0, 42.5)
QUOTES = [_quote(expiry, strike, side) for expiry in FUTURES for strike in STRIKES for side in "CP"]
PAIRS = list(zip(QUOTES[::2], QUOTES[1::2], strict=True))


def document(quotes=QUOTES, day=DAY, **more):
    """The day that these quotes are, made with no file."""
    expiry, strike, side, bid, ask = zip(*quotes, strict=True)
    kind = [CALL if each == "C" else PUT for each in side]
    return make_day(day, expiry, kind, strike, bid, ask, **more).to_document()


def table(quotes=QUOTES, day=DAY, spell=str):
    return [HEADER, *([spell(day), spell(q.expiry), *q[1:]] for q in quotes)]


def records(quotes=QUOTES, day=DAY):
    return [dict(zip(HEADER, row, strict=True)) for row in table(quotes, day)[1:]]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def lines(header, template, items=QUOTES):
    """A header, and `template` filled in with each quote `q`, or each call `c` and put `p`."""
    fill = [
        template.format(q=item)
        if isinstance(item, Quote)
        else template.format(c=item[0], p=item[1])
        for item in items
    ]
    return "\n".join([header, *fill]) + "\n"


CLEAN = text(table())
UNDATED = text(row[1:] for row in table())


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(sheets, hidden=(), corner=(0, 0), **options):
    content = io.BytesIO()
    options |= {"default_date_format": "dd/mm/yyyy", "in_memory": True}
    with xlsxwriter.Workbook(content, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def read(content, name="quotes.csv", **options):
    """`content` is one file, or several by name."""
    files = content if isinstance(content, dict) else {name: content}
    return read_quotes(
        [QuoteFile(n, c.encode() if isinstance(c, str) else c) for n, c in files.items()],
        ReadOptions(**options),
    )


def day_in(content, name="quotes.csv", **options):
    return read(content, name, **options).single_day().to_document()


def refusal(content, name="quotes.csv", **options):
    with pytest.raises(InputError) as caught:
        read(content, name, **options).single_day()
    return caught.value


def left_out(reading):
    """The count and the first row numbers of each reason."""
    return {
        each.reason: (each.count, [place.row for place in each.first_rows])
        for each in reading.left_out
    }


def codes(notices):
    return [notice.code for notice in notices]

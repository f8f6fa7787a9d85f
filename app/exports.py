"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Sequence

from app.aliases import Document


def to_csv(rows: Sequence[Document]) -> str:
    """The columns are the rows' keys, in order of first appearance. None is an empty cell."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text)
    if columns:
        writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell

"""Writes a table of numbers as a JSON list of objects, without a Python object for each number.

orjson writes all the numbers as one list, and compiled code puts the fields' names between them.
"""

from typing import Annotated

import numpy as np
import orjson
from numpy.typing import NDArray

from app.aliases import Document, Flags, Matrix
from app.pricing.kernel.compiler import compiled, inlined, unsigned

_ROWS_AT_ONCE = 500  # orjson holds the GIL for about a millisecond over these
# These stand for a value in the template of a row. JSON never holds such bytes.
_NUMBER, _FLAG = b"\0", b"\1"
NUMBER, FLAG = orjson.Fragment(_NUMBER), orjson.Fragment(_FLAG)
_COMMA, _OPEN, _CLOSE = b",[]"
# Text is copied this many bytes at a time, which is one vector instruction. The next copy writes
# over the excess. No number is longer, and no label may be.
_BLOCK = 32
_PADDING = b"," * _BLOCK
_NO_FLAGS = np.empty(0, bool)

Text = NDArray[np.uint8]
# The labels of a row: the text before each number, and after the last. It is indexed by the row's
# flag, by label and by byte. The byte after a label's block holds its length.
Template = Annotated[Text, 3]


def row_template(row: Document) -> Template:
    """Make the template of a row, from one with NUMBER in place of each number, and any FLAG."""
    text = orjson.dumps(row) + b","
    template = np.zeros((2, text.count(_NUMBER) + 1, _BLOCK + 1), np.uint8)
    for labels, flag in zip(template, (b"false", b"true"), strict=True):
        for label, piece in zip(labels, text.replace(_FLAG, flag).split(_NUMBER), strict=True):
            label[:_BLOCK][: len(piece)], label[_BLOCK] = list(piece), len(piece)
    return template


def json_table(template: Template, rows: Matrix, flags: Flags | None = None) -> orjson.Fragment:
    """Write a JSON list of rows. Give each row's flag too, if the template has one."""
    flags = _NO_FLAGS if flags is None else flags
    if len(rows) <= _ROWS_AT_ONCE:
        return orjson.Fragment(_list(template, rows, flags) if len(rows) else b"[]")
    parts = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(rows), _ROWS_AT_ONCE))
    blocks = (_list(template, rows[part], flags[part])[1:-1] for part in parts)
    return orjson.Fragment(b"[%b]" % b",".join(blocks))


def _list(template: Template, rows: Matrix, flags: Flags) -> bytes:
    numbers = orjson.dumps(rows.ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    return _filled(template, numbers + _PADDING, len(rows), flags).tobytes()


@compiled
def _filled(template: Template, numbers: bytes, count: int, flags: Flags) -> Text:
    """Fill in the template `count` times, from the JSON of a flat list followed by `_PADDING`."""
    labels = template.shape[1]
    text = np.empty(count * labels * _BLOCK + len(numbers), np.uint8)
    text[0], read, written, end = _OPEN, 1, 1, len(numbers) - len(_PADDING) - 1
    for row in range(count):
        flag = 1 if row < len(flags) and flags[row] else 0
        for label in range(labels):
            for i in range(_BLOCK):
                text[unsigned(written + i)] = template[flag, label, i]
            written += template[flag, label, _BLOCK]
            if label < labels - 1 and read < end:
                length = min(_copy_number(numbers, read, text, written), end - read)
                read, written = read + length + 1, written + length
    text[written - 1] = _CLOSE  # in place of the comma after the last row
    return text[:written]


@inlined
def _copy_number(numbers: bytes, read: int, text: Text, written: int) -> int:
    """Copy a block of the numbers into the text, and return the distance to its first comma."""
    length = np.uint8(_BLOCK)
    for i in range(_BLOCK):
        byte = text[unsigned(written + i)] = numbers[unsigned(read + i)]
        length = min(length, np.uint8(i if byte == _COMMA else _BLOCK))
    return int(length)

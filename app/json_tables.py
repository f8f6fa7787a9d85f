"""Writes a table of numbers as a JSON list of objects, without a Python object for each number.

orjson writes all the numbers as one list, and compiled code puts the fields' names between them.
"""

from typing import Annotated, Any

import numpy as np
import orjson
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from app.aliases import Document, Flags, Matrix
from app.pricing.kernel.compiler import brief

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


@brief
def _filled(template: Template, numbers: bytes, count: int, flags: Flags) -> Text:
    """Fill in the template `count` times, from the JSON of a flat list followed by `_PADDING`."""
    labels, flat = template.shape[1], template.ravel()
    text = np.empty(count * labels * _BLOCK + len(numbers), np.uint8)
    text[0], read, written, end = _OPEN, 1, 1, len(numbers) - len(_PADDING) - 1
    for row in range(count):
        first = labels if row < len(flags) and flags[row] else 0
        for label in range(first, first + labels):
            _copy_block(flat, label * (_BLOCK + 1), text, written)
            written += flat[label * (_BLOCK + 1) + _BLOCK]
            if label < first + labels - 1 and read < end:
                length = min(_copy_block(numbers, read, text, written), end - read)
                read, written = read + length + 1, written + length
    text[written - 1] = _CLOSE  # in place of the comma after the last row
    return text[:written]


@intrinsic  # type: ignore[untyped-decorator]
def _copy_block(_: Any, source: Any, read: Any, text: Any, written: Any) -> Any:
    """Copy a block from `source[read]` to `text[written]`. Return the distance to its first comma.

    Numba does not vectorise a loop that does this, and takes ten times as long over it.
    """
    block = ir.VectorType(ir.IntType(8), _BLOCK)

    def write_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(argument: int) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            byte = builder.gep(array.data, [values[argument + 1]])
            return builder.bitcast(byte, block.as_pointer())

        copied = builder.load(address(0), align=1)
        builder.store(copied, address(2), align=1)
        is_comma = builder.icmp_unsigned("==", copied, block([_COMMA] * _BLOCK))
        return builder.cttz(builder.bitcast(is_comma, ir.IntType(_BLOCK)), ir.IntType(1)(0))

    return types.int32(source, types.intp, text, types.intp), write_code

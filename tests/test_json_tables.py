import numpy as np
import orjson
import pytest

from app.json_tables import FLAG, NUMBER, json_table, row_template


@pytest.mark.parametrize("count", [0, 1, 1001])
def test_a_table_is_written_as_a_row_for_each_entry(count):
    numbers = np.arange(2.0 * count).reshape(count, 2) / 3
    row = {"first": NUMBER, "inner": {"second": NUMBER, "missing": NUMBER}, "flag": FLAG}
    rows = np.column_stack([numbers, np.full(count, np.nan)])
    table = json_table(row_template(row), rows, numbers[:, 0] > 1)
    assert orjson.loads(orjson.dumps(table)) == [
        {"first": first, "inner": {"second": second, "missing": None}, "flag": first > 1}
        for first, second in numbers.tolist()
    ]


def test_every_number_is_written_as_orjson_writes_it():
    numbers = np.array([0.0, -0.0, 1.0, -1.7976931348623157e308, 5e-324, 1e21, np.inf, 0.1])
    template = row_template({'a "name"': NUMBER, "flag": FLAG})
    table = json_table(template, numbers[:, np.newaxis], numbers != 1)
    rows = [{'a "name"': number, "flag": number != 1} for number in numbers.tolist()]
    assert orjson.dumps(table) == orjson.dumps(rows)


def test_a_label_that_is_longer_than_a_block_is_refused():
    with pytest.raises(ValueError, match="broadcast"):
        row_template({"a" * 29: NUMBER})

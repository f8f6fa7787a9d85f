import csv
import io

import pytest

from app.exports import to_csv


def cells(rows):
    return list(csv.reader(io.StringIO(to_csv(rows), newline="")))


def test_columns_are_the_keys_of_every_row():
    rows = [{"a": 1, "b": None}, {"c": 'x,"y"\nz', "a": 0.1 + 0.2}]
    assert cells(rows) == [["a", "b", "c"], ["1", "", ""], ["0.30000000000000004", "", 'x,"y"\nz']]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", " \r=1"])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    assert cells([{text: text}]) == [["'" + text], ["'" + text]]


def test_negative_numbers_stay_numbers():
    assert cells([{"rate": -0.005}])[1] == ["-0.005"]


def test_no_rows_are_no_text():
    assert to_csv([]) == ""

import json
import math
import random
from datetime import date

import pytest

from app.errors import InputError
from app.market.quotes import CALL, PUT, VOL, day_from_document
from tests.market.chains import chain, day_of

EXPIRY = date(2024, 2, 14)


def test_order_and_repeated_rows_leave_no_trace():
    rows = chain(28) + chain(63)
    shuffled = random.Random(1).sample(rows + rows[:9], len(rows) + 9)
    assert day_of(shuffled).to_document() == day_of(rows).to_document()


def test_a_day_survives_json():
    day = day_of(chain(28) + chain(63), futures={EXPIRY: 20}, rate=0.05, dropped={"crossed": 2})
    again = day_from_document(json.loads(json.dumps(day.to_document())))
    assert again.to_document() == day.to_document()
    assert (again.expiry.tolist(), again.futures) == (day.expiry.tolist(), {EXPIRY: 20})


def test_faulty_rows_are_counted_by_reason():
    quotes = [
        (CALL, 15, 1.0, 1.1),
        (CALL, 16, math.nan, 0.1),
        (PUT, 15, 1.0, 1.1),
        (PUT, 15, 1.0, 1.2),
        (PUT, 16, 1.3, 1.2),
        (PUT, 17, 1.3, math.nan),
        (PUT, 18, -1, 1.2),
        (PUT, 0, 1, 1.2),
    ]
    day = day_of([(EXPIRY, *quote) for quote in quotes])
    assert (day.strike.tolist(), day.bid.tolist()) == ([15, 16], [1, 0])
    assert day.dropped == {
        "conflicting_duplicate": 2,
        "crossed": 1,
        "invalid_value": 2,
        "no_ask": 1,
    }


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "need that expiry's future"),
        ({"futures": {EXPIRY: 0}}, "futures.2024-02-14 is 0"),
        ({"futures": {EXPIRY: 20}, "rate": 5}, "rate is 5"),
    ],
)
def test_what_is_given_with_the_quotes_is_checked(given, words):
    with pytest.raises(InputError, match=words):
        day_of([(EXPIRY, VOL, 20, 0.8, 0.9)], **given)

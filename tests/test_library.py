from app import library

RELEASED = """FitSettings InputError OneFactor Parameters QuoteFile ReadOptions TwoFactor calibrate
price_slice read_quotes surface_document"""


def test_every_released_name_is_still_there():
    assert {name for name in library.__all__ if hasattr(library, name)} >= set(RELEASED.split())

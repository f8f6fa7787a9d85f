from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def market():
    """The folder of real quotes. They are vendor data, so they are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "market"
    if not folder.is_dir():
        pytest.skip("real quotes are not in ../shared/market")
    return folder

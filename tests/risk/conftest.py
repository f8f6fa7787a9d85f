import pytest

from app.calibration.settings import FitSettings
from app.calibration.surface import calibrate
from app.pricing.models import OneFactor, TwoFactor
from app.samples.synthetic import synthetic_day

FITS = {
    "one factor": (OneFactor(), FitSettings()),
    "two factors": (TwoFactor(), FitSettings()),
    "plain grid": (OneFactor(), FitSettings(method="plain_quantisation")),
    "three components": (OneFactor(), FitSettings(components=3, moneyness=(0.1, 20))),
}


@pytest.fixture(scope="package", params=FITS)
def any_fit(request):
    return calibrate(synthetic_day(), *FITS[request.param])


@pytest.fixture(scope="package")
def fit():
    """The sample day, 9 April 2024."""
    return calibrate(synthetic_day(), OneFactor())

import numpy as np
import pytest
from matplotlib.cbook import boxplot_stats

from app.studies.statistics import box, summarise


def test_a_summary_of_0_to_100():
    expected = {"mean": 50, "sd": 858.5**0.5, "min": 0, "max": 100, "p95": 95, "p99": 99}
    assert summarise(np.arange(101.0)) == pytest.approx(expected)


def test_one_value_has_no_standard_deviation():
    assert summarise(np.array([3.0]))["sd"] is None


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 30, 200])
def test_boxes_are_matplotlibs(size):
    names = {"median": "med", "whisker_low": "whislo", "whisker_high": "whishi"}
    for values in np.random.default_rng(size).standard_cauchy((20, size)):
        (expected,) = boxplot_stats(values)
        for name, value in box(values).items():
            assert value == pytest.approx(expected[names.get(name, name)])

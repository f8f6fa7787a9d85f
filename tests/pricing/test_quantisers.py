import math

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import norm, qmc

from app.pricing.build_plane_quantiser import build, cell_moments
from app.pricing.quantisers import line_quantiser, plane_quantiser


def test_a_thousand_points_have_the_published_distortion():
    assert line_quantiser(1000).distortion == pytest.approx(2.715026e-6, abs=5e-13)


@pytest.mark.parametrize(
    ("size", "positive_points"),
    [(2, [math.sqrt(2 / math.pi)]), (4, [0.4528, 1.510]), (8, [0.2451, 0.7560, 1.344, 2.152])],
)
def test_small_quantisers_are_the_lloyd_max_ones(size, positive_points):
    assert line_quantiser(size).points[0, size // 2 :] == pytest.approx(positive_points, abs=5e-4)


def test_the_shipped_plane_beats_the_published_distortion():
    shipped = plane_quantiser()
    mass, moment = cell_moments(shipped.points)
    assert shipped.points.shape == (2, 1450)
    assert shipped.weights == pytest.approx(mass, rel=1e-3)
    assert np.abs(moment / mass - shipped.points).max() < 1e-3
    assert 2 + np.sum(shipped.points * (mass * shipped.points - 2 * moment)) < 2.7893e-3


def test_the_planes_distortion_agrees_with_sampling():
    sample = norm.ppf(qmc.Sobol(2, rng=1).random_base2(19))
    distances, _ = KDTree(plane_quantiser().points.T).query(sample)
    assert np.mean(distances**2) == pytest.approx(plane_quantiser().distortion, rel=0.01)


def test_the_builder_finds_the_best_three_points():
    # Three sectors of 120 degrees, each with its mean at 3√3 / (2√(2π)) from the centre.
    assert build(3).distortion == pytest.approx(2 - 27 / (8 * math.pi), abs=1e-4)

import numpy as np
import pytest

from newsfactor.news.terms.intensities import Baseline, Features, article_weights, intensities, past_baselines

PAPER = Features()
SIGNED = Features(signs="clause", half_lives=(1, 2), untimed_weight=0.1, threshold=None, cap=3, volume_band=3)


def baseline(mean, deviation, articles=90):
    return Baseline(np.array(mean), np.array(deviation), np.array(articles), np.array(60))


def test_baselines_use_earlier_days_with_news_only():
    random = np.random.default_rng(0)
    volumes = random.integers(3, size=100)
    counts = random.poisson(4, (100, 3)) * (volumes > 0)[:, None].astype(float)
    found = past_baselines(counts, volumes, PAPER)
    earlier = counts[20:80][volumes[20:80] > 0]
    assert found.days[80] == len(earlier)
    assert found.mean[80] == pytest.approx(earlier.mean(axis=0))
    assert found.deviation[80] == pytest.approx(earlier.std(axis=0, ddof=1))
    assert past_baselines(counts, volumes, SIGNED).deviation[80] == pytest.approx(
        np.sqrt((earlier**2).mean(axis=0))
    )


def test_threshold_floor_and_cap():
    y = intensities(np.array([[7.9, 8, 2, 900]]), np.array([90]), baseline([2, 2, 0, 0], [2, 2, 0, 0]), PAPER)
    assert y.tolist() == [[0, 3, 4, 10]]


def test_only_unusual_volumes_are_scaled():
    y = intensities(np.full((4, 1), -1.0), np.array([15, 30, 270, 540]), baseline([0], [1]), SIGNED)
    assert y.ravel() == pytest.approx([-2, -1, -1, -0.5])


def test_weights_average_the_half_lives():
    assert article_weights(np.array([0, 2, np.nan]), SIGNED) == pytest.approx([1, (0.25 + 0.5) / 2, 0.1])

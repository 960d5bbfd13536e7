import numpy as np
import pytest
import scipy.optimize
from gnuradio import radcom


def direct_cfar(power, pfa, detector, training, guard, stride):
    rows, columns = power.shape
    steps = np.mgrid[tuple(slice(-t - g, t + g + 1) for t, g in zip(training, guard, strict=True))]
    down, across = steps[:, (abs(steps[0]) > guard[0]) | (abs(steps[1]) > guard[1])]
    hits = np.zeros(power.shape, bool)
    for column in range(columns):
        at = column + across * stride[1]
        inside = (at >= 0) & (at < columns)
        cells = power[(np.arange(rows)[:, None] + down[inside] * stride[0]) % rows, at[inside]]
        count = cells.shape[1]
        if detector == "ca":
            threshold = (pfa ** (-1 / count) - 1) * cells.sum(axis=1)
        else:
            rank = int(np.ceil(0.75 * count))
            rates = count - np.arange(rank)
            scale = scipy.optimize.brentq(
                lambda scale, rates=rates: np.prod(rates / (rates + scale)) - pfa, 0, 1e6
            )
            threshold = scale * np.sort(cells, axis=1)[:, rank - 1]
        hits[:, column] = power[:, column] > threshold
    return hits


@pytest.mark.parametrize("detector", ["ca", "os"])
@pytest.mark.parametrize(
    "window", [((7, 2), (1, 1), (2, 2)), ((3, 4), (0, 2), (1, 1)), ((0, 5), (0, 0), (1, 3))]
)
def test_cfar_equals_a_direct_one(detector, window):
    power = np.random.default_rng(0).exponential(size=(71, 45)).astype(np.float32)
    expected = direct_cfar(power, 0.02, detector, *window)
    assert expected.sum() > 30
    assert np.array_equal(radcom.cfar(power, 0.02, detector, *window), expected)


@pytest.mark.parametrize("detector", ["ca", "os"])
def test_cfar_holds_its_rate_on_independent_cells(detector):
    power = np.random.default_rng(1).exponential(size=(2048, 512))
    assert radcom.cfar(power, 1e-3, detector).mean() == pytest.approx(1e-3, rel=0.15)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"power": np.ones(9)}, "power"),
        ({"power": -np.ones((64, 9))}, "power"),
        ({"power": np.full((64, 9), np.nan)}, "power"),
        ({"power": np.ones((64, 9), complex)}, "power"),
        ({"pfa": 0}, "pfa"),
        ({"detector": "go"}, "detector"),
        ({"training": 0}, "training"),
        ({"training": 100}, "training"),
        ({"training": (1, 4000)}, "training"),
        ({"guard": -1}, "guard"),
        ({"stride": (1, 2, 3)}, "stride"),
    ],
)
def test_cfar_refuses(arguments, named):
    with pytest.raises(ValueError, match=named):
        radcom.cfar(**{"power": np.ones((64, 9))} | arguments)

import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook.teaching.papers import kamranzad


def repetitions(n, rng):
    """Tables of three rows and two columns, whose logarithms scatter by 0.1 around 0, 1 and 2."""
    rows = pd.DataFrame({"row": np.tile([0, 1, 2], n), "repetition": np.repeat(range(n), 3)})
    return rows.assign(**{name: np.exp(rng.normal(rows["row"], 0.1)) for name in "xy"})


def test_one_limit_serves_the_whole_table_and_one_far_value_fails_its_row():
    runs = repetitions(2000, np.random.default_rng(1))
    published = pd.DataFrame({"x": np.exp([0.2, 1, 2]), "y": np.exp([0, 0.7, 2])})
    result = kamranzad.compare(published.rename_axis("row"), runs)
    assert result.limit == pytest.approx(2.63, abs=0.08)  # the largest of six normals, at 95%
    assert result.distance.to_numpy() == pytest.approx(
        np.array([[2, 0], [0, -3], [0, 0]]), abs=0.15
    )
    assert result.agrees.tolist() == [True, False, True]
    assert result.tolerance["x"][0] == pytest.approx(np.exp(0.263) - 1, rel=0.06)
    assert result.tolerance["y"][1] == pytest.approx(np.e - np.exp(1 - 0.263), rel=0.06)


def test_b_above_a_curve_is_right_only_if_the_catalog_is_complete_above_it():
    rng = np.random.default_rng(1)
    times = np.append(0, np.sort(rng.uniform(0.01, 1, 20_000)))
    magnitudes = np.append(7, 2.5 + rng.exponential(1 / np.log(10), 20_000).clip(max=4))
    catalog = eb.Censoring(4.5, 0.75).apply(eb.Catalog.from_arrays(times, magnitudes), 2.5)
    b, error = kamranzad.b_above_curve(catalog, 2.5, eb.Censoring(4.5, 0.75))
    assert b == pytest.approx(1, abs=0.03)
    assert error == pytest.approx(len(catalog) ** -0.5, rel=0.05)
    assert kamranzad.b_above_curve(catalog, 2.5, eb.Censoring(4.8, 0.75))[0] < 0.7


def test_the_published_counts_add_up():
    table = kamranzad.TABLE_2
    assert (table["all events"] - table["recorded"]).equals(table["missed"].rename(None))
    share = 100 * table["missed"] / table["in the period"]
    assert share.to_numpy() == pytest.approx(table["percent missed"], abs=0.05)

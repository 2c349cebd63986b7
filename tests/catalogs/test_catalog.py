import numpy as np
import pandas as pd
import pytest

from etasbook import Catalog, EtasError, Region
from etasbook.catalogs.region import as_region


@pytest.fixture
def dated():
    time = pd.to_datetime(["2020-01-03 00:00", "2020-01-01 12:00", "2020-01-02 06:00"])
    return Catalog.from_arrays(
        time, [2.4999999, 5.0, 2.4], longitude=[181, 179, 10], latitude=[0, 1, 2], depth=[5, 10, 30]
    )


def test_columns_stay_with_their_events(dated):
    assert dated.time.tolist() == [0.5, 1.25, 2.0]
    assert dated.longitude.tolist() == [179, 10, -179]
    assert dated.depth.tolist() == [10, 30, 5]


@pytest.mark.parametrize(
    ("conditions", "days"),
    [
        ({"min_magnitude": 2.5}, [0.5, 2.0]),
        ({"max_magnitude": 2.5}, [1.25, 2.0]),
        ({"start": "2020-01-02T06:00", "end": "2020-01-03"}, [1.25]),
        ({"start": "2020-01-02T08:00+02:00"}, [1.25, 2.0]),
        ({"end": 1.0}, [0.5]),
        ({"min_depth": 10, "max_depth": 10}, [0.5]),
        ({"region": "178,-178,-1,1"}, [0.5, 2.0]),
        ({"where": np.array([False, True, False])}, [1.25]),
    ],
)
def test_selections_keep_the_scale_of_days(dated, conditions, days):
    assert len(dated.time) == 3
    assert dated.select(**conditions).time.tolist() == days


def test_days_and_dates_convert_both_ways():
    catalog = Catalog(pd.DataFrame({"time": [1.5], "magnitude": [3]}), origin="1460-01-01")
    assert catalog.format_time(1.5) == "1460-01-02 12:00:00"
    assert catalog.to_days(catalog.to_dates(200_000.25)) == 200_000.25


def test_changing_the_exported_table_leaves_the_catalog(dated):
    table = dated.to_pandas()
    assert Catalog(table).to_pandas().equals(table)
    table.loc[0, "magnitude"] = 9
    assert dated.magnitude[0] == 5


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda c: c.to_days("03/04/2019"), "is not a date"),
        (lambda c: c.to_days(2020), "a year or a day"),
        (lambda c: c["parent"], "no parent column"),
        (lambda c: c.select([0, 1, 2]), "true or false"),
        (lambda _: Catalog.from_arrays([1], [3]).to_days("2020-01-01"), "plain days"),
        (lambda _: Catalog.from_arrays([1, np.inf], [3, 3]), "row 2 has no finite time"),
        (lambda _: Catalog.from_arrays([1, 2], [3]), "one length"),
        (lambda _: Catalog.from_arrays([1], [3], latitude=[91]), "beyond 90"),
        (lambda _: as_region("1,2,3"), "four numbers"),
        (lambda _: as_region((35, 36, -118, -117)), "order W,E,S,N"),
        (lambda _: Region.box(0, 1, 2, 1), "below its north"),
        (lambda _: Region.polygon([0, 1, 0, 1], [0, 1, 1, 0]), "crosses itself"),
    ],
)
def test_bad_input_names_its_cause(dated, action, message):
    with pytest.raises(EtasError, match=message):
        action(dated)


@pytest.mark.parametrize("box", [(170, -170, -1, 1), (170, 190, -1, 1), (-190, -170, -1, 1)])
def test_a_box_across_the_180th_meridian_includes_its_boundary(box):
    inside = as_region(box).contains([170, 180, -180, -170, 190, -169.9, 0, np.nan], [1] * 8)
    assert inside.tolist() == [True] * 5 + [False] * 3


def test_a_polygon_takes_the_short_way_around():
    triangle = Region.polygon([179, -179, 180], [0, 0, 2])
    assert triangle.bounds == (179, 181, 0, 2)
    assert triangle.contains([-179.9, -179.1], [1, 1]).tolist() == [True, False]

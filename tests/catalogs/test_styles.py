"""A catalog written in the styles of many agencies is read rightly, or refused with a remedy."""

import argparse
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etasbook import EtasError, read_catalog
from etasbook.cli._flags import add_catalog_arguments
from etasbook.cli._selection import catalog_source

pytestmark = pytest.mark.filterwarnings("ignore::etasbook.EtasWarning")


def invent(seed=0, n=24):
    """Events with times to 10 ms, and epicenters to a tenth of a minute of arc."""
    rng = np.random.default_rng(seed)
    ticks = np.sort(rng.integers(0, 400 * 8_640_000, n))
    return pd.DataFrame(
        {
            "time": pd.Timestamp("2011-03-01", tz="UTC") + pd.to_timedelta(10 * ticks, "ms"),
            "magnitude": rng.integers(20, 60, n) / 10,
            "longitude": rng.integers(-1200, 1200, n) / 600,
            "latitude": rng.integers(-24_000, -23_000, n) / 600,
            "depth": rng.integers(70, 900, n) / 10,
        }
    )


def seconds(t):
    return f"{t.second + t.microsecond / 1e6:.2f}"


def calendar(t):
    return {"YR": t.year, "MO": t.month, "DY": t.day}


def serial(t):
    return (t - pd.Timestamp("1899-12-30", tz="UTC")) / pd.Timedelta(days=1)


def arc(angle, style):
    degrees, minutes = divmod(round(abs(angle) * 600), 600)
    return style.format(d=degrees, m=minutes / 10, whole=minutes // 10, s=minutes % 10 * 6)


TIMES = {
    "iso": lambda t: {"time": t.isoformat()},
    "offset": lambda t: {"time": t.tz_convert("America/Santiago").isoformat()},
    "abbreviation": lambda t: {"time": f"{t.tz_convert('Europe/Rome'):%Y-%m-%d %H:%M:%S.%f %Z}"},
    "header": lambda t: {"Time (UTC+9)": f"{t.tz_convert('Asia/Tokyo'):%d/%b/%Y %H:%M:%S.%f}"},
    "padded": lambda t: {
        "date": f"{t.year}/{t.month:2}/{t.day:2}",
        "time": f"{t.hour:2}:{t.minute:2}:{seconds(t):>5}",
    },
    "hrmn": lambda t: calendar(t) | {"HRMN": 100 * t.hour + t.minute, "SEC": seconds(t)},
    "zeros": lambda t: calendar(t) | {"time": f"{t:%H%M}", "sec": seconds(t)},
    "hhmmss": lambda t: {"date": f"{t:%Y%m%d}", "hhmmss": f"{t:%H%M%S.%f}".lstrip("0")},
    "seconds apart": lambda t: {"datetime": f"{t:%Y-%m-%d %H:%M}", "seconds": seconds(t)},
    "milliseconds apart": lambda t: {
        "date": f"{t:%Y-%m-%d}",
        "time": f"{t:%H:%M:%S}",
        "msec": t.microsecond // 1000,
    },
    "midnights": lambda t: {"datetime": f"{t:%Y-%m-%d} 00:00:00", "time": f"{t:%H:%M:%S.%f}"},
    "half days": lambda t: {"date": f"{t:%Y-%m-%d}", "time": f"{t:%I:%M:%S.%f}", "x": f"{t:%p}"},
    "parts": lambda t: calendar(t) | {"hr": t.hour, "min": t.minute, "sec": seconds(t)},
    "epoch": lambda t: {"time": round(t.timestamp() * 1000)},
    "serial": lambda t: {"Date": f"{serial(t):.10f}"},
    "serial and fraction": lambda t: {"Date": int(serial(t)), "Time": f"{serial(t) % 1:.10f}"},
}
ANGLES = {
    "decimal": lambda name, x, letter: {name: x},
    "letter": lambda name, x, letter: {name: f"{abs(x)}{letter}"},
    "minutes": lambda name, x, letter: {name: arc(x, "{d}°{m:04.1f}′") + letter},
    "seconds": lambda name, x, letter: {name: letter + arc(x, "{d}:{whole:02}:{s:02}")},
    "columns": lambda name, x, letter: {
        f"{name}_deg": "-" * (x < 0) + arc(x, "{d}"),
        f"{name}_min": arc(x, "{m}"),
    },
}
DEPTHS = {
    "plain": lambda z: {"depth": z},
    "negative": lambda z: {"depth": -z},
    "km": lambda z: {"depth": f"{z} km"},
    "m": lambda z: {"depth": f"{z * 1000:.0f}m"},
    "header": lambda z: {"Depth (m)": round(z * 1000)},
}
MAGNITUDES = {
    "plain": lambda m: {"mag": m},
    "after": lambda m: {"mag": f"{m} Ml"},
    "before": lambda m: {"mag": f"M{m}"},
    "type": lambda m: {"Type": "ML", "Magnitude": m},
}
WRITERS = {
    "commas": lambda table: table.to_csv(index=False),
    "tabs": lambda table: table.to_csv(index=False, sep="\t"),
    "newest first": lambda table: "A title\n\n" + table[::-1].to_csv(index=False, sep="|"),
    "decimal commas": lambda table: table.to_csv(index=False, sep=";").replace(".", ","),
    "R": lambda table: table.rename(str).to_csv(sep=" ", quoting=2, index_label=False),
}


def written(events, time=TIMES["iso"], angle="decimal", depth="plain", magnitude="plain"):
    return pd.DataFrame(
        time(event.time)
        | ANGLES[angle]("lat", event.latitude, "NS"[event.latitude < 0])
        | ANGLES[angle]("lon", event.longitude, "EW"[event.longitude < 0])
        | DEPTHS[depth](event.depth)
        | MAGNITUDES[magnitude](event.magnitude)
        for event in events.itertuples()
    )


def read(text, **options):
    return read_catalog(io.StringIO(text), **options)


def assert_same(catalog, events):
    table = catalog.to_pandas()
    assert table["time"].tolist() == events["time"].tolist()
    np.testing.assert_allclose(table.iloc[:, 1:5], events.iloc[:, 1:], atol=1e-9)


@pytest.mark.parametrize("time", TIMES)
@settings(max_examples=5, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    styles=st.tuples(*(st.sampled_from(list(each)) for each in (ANGLES, DEPTHS, MAGNITUDES))),
    writer=st.sampled_from(list(WRITERS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_mix_of_styles_reads_back(time, seed, styles, writer, encoding):
    events = invent(seed)
    text = WRITERS[writer](written(events, TIMES[time], *styles))
    assert_same(read_catalog(io.BytesIO(text.encode(encoding))), events)


def follow_the_errors(text, path, *flags):
    """Add the first flag that each error suggests, as a user would, until the file is read."""
    path.write_text(text, "utf-8")
    parser, flags = argparse.ArgumentParser(), list(flags)
    add_catalog_arguments(parser)
    for _ in range(4):
        files, options = catalog_source(parser.parse_args([str(path), *flags]))
        try:
            return read_catalog(files, **options), flags
        except EtasError as error:
            flags += shlex.split(re.search(r"--columns '.*?'|--skip-bad-rows", str(error))[0])
    raise AssertionError(f"still refused after {flags}")


@pytest.mark.parametrize(
    "time",
    [
        lambda t: calendar(t) | {"Uhr": 100 * t.hour + t.minute, "Sek": seconds(t)},
        lambda t: calendar(t) | {"Std": t.hour, "Dakika": t.minute, "Sek": seconds(t)},
        lambda t: calendar(t) | {"H": t.hour, "Dakika": t.minute, "Sek": seconds(t)},
        lambda t: calendar(t) | {"time": 100 * t.hour + t.minute, "sec": seconds(t)},
        lambda t: calendar(t) | {"time": f"{(t - t.floor('D')).total_seconds() / 3600:.12f}"},
        lambda t: {"date": f"{t:%Y-%m-%d}", "Saat": f"{t:%H%M%S.%f}"},
        lambda t: {"date": f"{t:%Y-%m-%d}", "Hora, origen": f"{t:%H:%M}", "Seg": seconds(t)},
    ],
)
def test_an_unknown_part_of_the_time_is_named_with_a_remedy_that_works(time, tmp_path):
    text = written(events := invent(), time).to_csv(index=False)
    catalog, flags = follow_the_errors(text, tmp_path / "a.csv")
    assert flags
    assert_same(catalog, events)


def test_the_column_called_the_time_is_a_clock_or_days_as_its_values_show():
    events, start = invent(), pd.Timestamp("2011-01-01", tz="UTC")

    def time(t):
        more = {"days": (t - start) / pd.Timedelta(days=1), "hours": t.hour + t.minute / 60}
        return calendar(t) | {"clock": 100 * t.hour + t.minute, "sec": seconds(t)} | more

    table = written(events, time).rename(columns={"days": "age", "hours": "when"})
    text = table.to_csv(index=False)
    assert_same(read(text, columns="time=clock"), events)
    assert read(text, columns="time=age").time.tolist() == table["age"].tolist()
    with pytest.raises(EtasError, match="time of day.*'hour=when'"):
        read(text, columns="time=when")


def test_a_column_that_only_resembles_seconds_can_be_ignored():
    text = written(invent(), lambda t: {"time": f"{t:%Y-%m-%d %H:%M}", "stations": t.second})
    with pytest.raises(EtasError, match="'ignore=stations'"):
        read_catalog(text)
    catalog = read_catalog(text, columns="ignore=stations")
    assert catalog["stations"].tolist() == text["stations"].tolist()
    assert "rounded to the minute" in catalog.notes[0]


def test_bad_rows_are_skipped_and_listed(tmp_path):
    events = invent()
    table = written(events, TIMES["parts"]).astype(object)
    table.loc[2, ["MO", "DY", "hr", "min", "sec"]] = ""
    table.loc[[4, 9], "mag"] = ["不明", "2..5"]
    table.loc[5, "min"] = 64
    table.loc[6, "mag"] = ""
    lines = table.to_csv(index=False).splitlines()
    lines[12] = lines[12][:15]
    text = "\n".join([*lines, "Total,,,,,,,,,3.9"])
    catalog, flags = follow_the_errors(text, tmp_path / "a.csv")
    assert flags == ["--skip-bad-rows"]
    assert_same(catalog, events.drop([2, 4, 5, 6, 9, 11]))
    notes = " ".join(catalog.notes)
    assert all(words in notes for words in ("lines 6, 11", "line 4,", "line 7,", "line 13 "))
    assert "line 26," in notes and "1 row with no magnitude" in notes


def test_a_fault_of_most_rows_is_never_skipped():
    text = written(invent(), depth="header").to_csv(index=False).replace(" (m)", "")
    for skip in (False, True):
        with pytest.raises(EtasError, match="--depth-unit") as error:
            read(text, skip_bad_rows=skip)
        assert "skip" not in str(error.value)


@pytest.mark.parametrize("name", ["时刻（北京时间）", "time_JST", "Ortszeit", "Время (МСК)"])
def test_a_header_that_names_local_time_needs_a_zone(name):
    events = invent()
    table = written(events, lambda t: {name: f"{t.tz_convert('+08:00'):%Y-%m-%d %H:%M:%S.%f}"})
    with pytest.raises(EtasError, match="--timezone"):
        read_catalog(table, columns={"time": name})
    assert_same(read_catalog(table, columns={"time": name}, timezone="+08:00"), events)


def test_an_abbreviation_settles_the_hour_that_is_repeated():
    text = "time,mag\n2021-11-07 01:30:00 CDT,3\n2021-11-07 01:30:00 CST,4\n"
    times = read(text, timezone="America/Chicago").to_pandas()["time"]
    assert times.dt.hour.tolist() == [6, 7]


def test_serial_dates_under_another_name_are_pointed_out():
    table = written(events := invent(), lambda t: {"time": serial(t)})
    assert "spreadsheet" in read_catalog(table).notes[0]
    assert_same(read_catalog(table, unit="spreadsheet"), events)
    assert not read_catalog(table, unit="days").notes


@pytest.mark.parametrize(
    ("zeros", "rest", "kept", "words"),
    [
        (5, np.linspace(1.5, 4, 26), 26, "left out 5 rows with a magnitude of exactly 0"),
        (30, np.linspace(0.1, 2.6, 26), 56, "kept 30 magnitudes of exactly 0"),
        (12, np.repeat([0.1, 0.2, 0.3, 0.9], [9, 7, 6, 2]), 36, ""),
    ],
)
def test_zeros_that_stand_for_no_magnitude(zeros, rest, kept, words):
    magnitudes = np.append(np.zeros(zeros), rest)
    catalog = read_catalog(invent(n=len(magnitudes)).assign(magnitude=magnitudes))
    assert len(catalog) == kept
    assert [words in note for note in catalog.notes] == [True] * bool(words)


def test_depths_on_a_volcano_keep_their_sign():
    events = invent().assign(depth=np.linspace(-2.5, 1, 24))
    assert_same(catalog := read_catalog(events), events)
    assert "above sea level" in catalog.notes[0]


def test_types_of_events_and_of_magnitudes():
    others = ["outside of network interest", "rocket launch", "bomb detonation", "lahar"]
    catalog = read_catalog(invent(n=6).assign(type=[*others, "volcano-tectonic", "earthquake"]))
    assert catalog["event_type"].tolist() == ["volcano-tectonic", "earthquake"]
    for table in (
        invent(n=3).assign(Type=["ML", "MW", "mb_Lg"]),
        invent(n=3).assign(magnitude=["2.5 ML", "Mw 4.0", "3.1 (mb)"]),
    ):
        (note,) = read_catalog(table).notes
        assert "mixed types" in note


def test_a_garbled_header_suggests_an_encoding():
    content = "时间,震级,地点\n2011-03-02 10:48:22,2.3,甲地\n".encode("gbk")
    with pytest.raises(EtasError, match="--encoding"):
        read_catalog(io.BytesIO(content))
    catalog = read_catalog(io.BytesIO(content), encoding="gbk", columns="time=时间,magnitude=震级")
    assert catalog["地点"].tolist() == ["甲地"]


def test_columns_by_number_where_most_cells_are_not_plain_numbers():
    text = "a,b,c,e,f,g,i\n2011/03/03,23:10:51,3.7,10°30′S,20°15′E,15 km,class 2\n"
    catalog = read(text, columns="date=1,time=2,magnitude=3,lat=4,lon=5,depth=6")
    assert catalog.to_pandas().iloc[0, 1:5].tolist() == [3.7, 20.25, -10.5, 15]


def test_an_scsn_listing():
    catalog = read(
        "#YYY MM DD  HH mm SS.ss  LATITUDE LONGITUDE Q MAG     DEPTH NPH    RMS   EVID\n"
        "1971 05 06  07 08 09.25  34  7.50-118 45.00 B 3.1      9.00123     0.20  1234567\n"
    )
    time, *values = catalog.to_pandas().iloc[0, :5]
    assert (time, values) == (pd.Timestamp("1971-05-06T07:08:09.25Z"), [3.1, -118.75, 34.125, 9])

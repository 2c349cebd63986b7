"""QuakeML, and real files from the networks."""

import io

import pandas as pd
import pytest

from etasbook import EtasError, read_catalog

pytestmark = pytest.mark.filterwarnings("ignore::etasbook.EtasWarning")


def origin(name, second):
    return (
        f'<origin publicID="{name}"><time><value>2020-01-01T00:00:0{second}Z</value></time>'
        f"<longitude><value>{second}</value></longitude><latitude><value>2</value></latitude>"
        "<depth><value>8100</value></depth><type>hypocenter</type></origin>"
    )


def magnitude(name, value):
    return f'<magnitude publicID="{name}"><mag><value>{value}</value></mag></magnitude>'


def quakeml(*events, prolog=""):
    body = "".join(f'<event publicID="e{i}">{event}</event>' for i, event in enumerate(events))
    return io.StringIO(
        f'\n<?xml version="1.0"?>{prolog}<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters>{body}'
        "</eventParameters></q:quakeml>"
    )


def test_quakeml_gives_the_preferred_origin_and_magnitude():
    both = origin("a", 1) + origin("b", 2) + magnitude("m", 3.1) + magnitude("n", 3.4)
    choice = (
        "<preferredOriginID>b</preferredOriginID><preferredMagnitudeID>n</preferredMagnitudeID>"
    )
    blast = origin("c", 3) + magnitude("o", 2) + "<type>quarry blast</type>"
    catalog = read_catalog(quakeml(both + choice, both, blast, origin("d", 4), ""))
    assert catalog.longitude.tolist() == [1, 2]
    assert catalog.magnitude.tolist() == [3.1, 3.4]
    assert catalog.depth.tolist() == [8.1, 8.1]
    for words in ("no origin", "no preferred", "no magnitude", "quarry blast"):
        assert sum(words in note for note in catalog.notes) == 1


def test_entities_are_not_expanded():
    document = quakeml(
        origin("a", 1) + magnitude("m", "&m;"), prolog='<!DOCTYPE q [<!ENTITY m "3">]>'
    )
    with pytest.raises(EtasError, match="entities"):
        read_catalog(document)


def test_broken_quakeml_is_an_error():
    with pytest.raises(EtasError, match="event 1, column 'magnitude'"):
        read_catalog(quakeml(origin("a", 1) + magnitude("m", "big")))
    with pytest.raises(EtasError, match="cut short"):
        read_catalog(io.StringIO(quakeml(origin("a", 1) + magnitude("m", 3)).read()[:-30]))


@pytest.mark.parametrize(
    ("name", "count", "time", "values"),
    [
        ("csep.csv", 829, "2019-07-06T03:22:35.63", [4.73, -117.43017, 35.616665, 9.35]),
        ("fdsn-text.txt", 199, "1985-01-04T16:57:40.24", [3.8, 7.174, 46.158, 10]),
        ("geonet.csv", 199, "2004-03-31T23:52:17.737", [4.312, 177.04237, -37.14639, 203.9742]),
        ("scedc.catalog", 416, "1932-01-02T16:42:43.68", [2.73, -117.645, 33.903, 6]),
        ("zmap.txt", 200, "2016-01-01T00:08:57.61", [1.4, 13.0162, 42.9712, 13.6]),
    ],
)
def test_real_files(formats, name, count, time, values):
    table = read_catalog(formats / name).to_pandas().set_index("time")
    assert len(table) == count
    assert table.loc[pd.Timestamp(time, tz="UTC")].iloc[:4].tolist() == pytest.approx(values)


def test_real_quakeml_agrees_with_obspy(formats):
    obspy = pytest.importorskip("obspy")
    events = [e for e in obspy.read_events(formats / "quakeml.xml") if e.preferred_magnitude()]
    table = read_catalog(formats / "quakeml.xml").to_pandas().set_index("event_id")
    assert len(table) == len(events) > 1
    for event in events:
        ours, theirs = table.loc[str(event.resource_id)], event.preferred_origin()
        assert ours["time"].tz_convert(None) == theirs.time.datetime
        assert ours["depth"] == pytest.approx(theirs.depth / 1000)
        assert ours["magnitude"] == event.preferred_magnitude().mag

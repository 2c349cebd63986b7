"""Many spellings of one small catalog must give the same events."""

import gzip
import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from etasbook import EtasError, EtasWarning, read_catalog
from etasbook.catalogs.parsing import source

pytestmark = pytest.mark.filterwarnings("ignore::etasbook.EtasWarning")

HEADER = "time,latitude,longitude,depth,mag,place"
ROWS = [
    "2016-08-24T01:36:32.5Z,42.7,-13.25,8.1,6.0,Città",
    "2016-10-26T19:18:06Z,42.9,-13.5,7.5,5.9,Visso",
    "2016-12-31T06:40:17.25Z,42.8,-13.75,9.2,2.5,Norcia",
]
CLEAN = "\n".join([HEADER, *ROWS, ""])
TIMES = pd.to_datetime([row.split(",")[0] for row in ROWS], format="ISO8601")
ZMAP = (
    "-13.25 42.7 2016.64 8 24 6.0 8.1 1 36 32.5\n"
    "-13.5  42.9 2016.82 10 26 5.9 7.5 19 18 6\n"
    "-13.75 42.8 2017.00 12 31 2.5 9.2 6 40 17.25\n"
)


def read(content, **options):
    return read_catalog(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def assert_clean(catalog):
    table = catalog.to_pandas()
    assert table["time"].tolist() == list(TIMES)
    assert catalog.magnitude.tolist() == [6.0, 5.9, 2.5]
    assert catalog.latitude.tolist() == [42.7, 42.9, 42.8]
    assert catalog.longitude.tolist() == [-13.25, -13.5, -13.75]
    assert catalog.depth.tolist() == [8.1, 7.5, 9.2]
    if "place" in catalog:
        assert catalog["place"].tolist() == ["Città", "Visso", "Norcia"]


def with_header(header):
    return CLEAN.replace(HEADER, header)


SPELLINGS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"' for line in [HEADER, *ROWS]
    ),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": "#" + CLEAN.replace(",", " | "),
    "spaces": "# " + CLEAN.replace(",", "   ").replace("depth", "depth (km)"),
    "spaces in times": CLEAN.replace(",", " ").replace("T", " "),
    "padding": CLEAN.replace(",", " , "),
    "title": "Time and magnitude of events, 2016 - 2017\nsep=,\n\n" + CLEAN,
    "comments": "# time, mag and more\n" + CLEAN.replace("Visso\n", "Visso\n# a gap\n\n,,,,,\n"),
    "labeled header": "# columns: " + CLEAN.replace(",", " "),
    "footer": CLEAN + "Number of events: 3\n",
    "trailing delimiters": HEADER + "\n" + "".join(row + ",\n" for row in ROWS),
    "capitals and units": with_header("Origin Time (UTC), LAT [°N],Lon_deg,Depth/Km ,Mw,place"),
    "row of units": with_header(HEADER + "\nUTC,deg,deg,km,,"),
    "meters": with_header(HEADER.replace("depth", "depth_m"))
    .replace("8.1", "8100")
    .replace("7.5,", "7500,")
    .replace("9.2", "9200"),
    "west positive": with_header(HEADER.replace("longitude", "Lon (W)")).replace(",-", ","),
    "compass letters": CLEAN.replace("-13.25", "13.25°W").replace("42.9", "42.9 N"),
    "0 to 360": CLEAN.replace("-13.25", "346.75"),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "single precision": CLEAN.replace(",2.5,", ",2.4999999,"),
    "concatenated downloads": CLEAN + "\ufeff" + CLEAN,
    "zmap": ZMAP,
    "zmap tabs": ZMAP.replace("  ", " ").replace(" ", "\t"),
    "zmap commas": "% from ZMAP\n" + ZMAP.replace("  ", " ").replace(" ", ","),
    "zmap errors": ZMAP.replace("\n", " NaN 1 0.1\n"),
    "csep with no header": "".join(
        "{2},{1},{4},{0},{3},-1,\n".format(*row.replace("Z", "").split(",")) for row in ROWS
    ),
    **{
        f"order {order}": "\n".join([HEADER, *(ROWS[i] for i in order)])
        for order in itertools.permutations(range(3))
    },
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_agree(name):
    assert_clean(read(SPELLINGS[name]))


def test_a_clean_file_raises_no_warning(recwarn):
    assert read(CLEAN).notes == ()
    assert not recwarn


def test_data_frames(tmp_path):
    text = pd.read_csv(io.StringIO(CLEAN))
    local = text.assign(time=TIMES.tz_convert("Asia/Tokyo"), mag=text["mag"].astype("float32"))
    naive = TIMES.tz_convert(None)
    split = text.assign(date=naive.normalize(), time=naive.time)
    for table in (text, local, local.set_index("time"), split, text.set_axis([7, 7, 1])):
        before = table.copy()
        assert_clean(read_catalog(table))
        assert table.equals(before)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("events")
    sheet.append(["Central Italy"])
    sheet.append([])
    sheet.append(["Date", "Time", *HEADER.split(",")[1:]])
    for time, row in zip(TIMES, ROWS, strict=True):
        *numbers, place = row.split(",")[1:]
        sheet.append([time.date(), time.time(), *map(float, numbers), place])
    book.save(path := tmp_path / "events.xlsx")
    assert_clean(read_catalog(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(EtasError, match="choose one of the sheets.*--sheet"):
        read_catalog(path)
    assert_clean(read_catalog(path, sheet="events"))
    with pytest.raises(EtasError, match="damaged"):
        read(path.read_bytes()[:-200])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("\n".join(ROWS), {"columns": "time,lat,lon,depth,mag,-"}),
        ("\n".join(ROWS), {"columns": HEADER.split(",")}),
        ("\n".join(ROWS), {"columns": {"time": 1, "lat": 2, "lon": 3, "depth": 4, "mag": 5}}),
        (with_header("Zeit,lat,lon,depth,Stärke,place"), {"columns": "time=Zeit,magnitude=stärke"}),
        (with_header("a,b,c,d,e,f"), {"columns": HEADER}),
        (with_header("time,lat,lon,depth,ML,Mw"), {"columns": {"magnitude": "ML"}}),
        (CLEAN.encode("cp850"), {"encoding": "cp850"}),
        (SPELLINGS["meters"].replace("depth_m", "depth"), {"depth_unit": "m"}),
    ],
)
def test_options_settle_the_rest(content, options):
    assert_clean(read(content, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_header("time,lat,lon,depth,ML,Mw"), "'ML' and 'Mw'.*--columns 'magnitude=ML'"),
        (with_header("time,lat,lon,depth,size,place"), "no magnitude column among.*'size'"),
        (with_header("when,lat,lon,depth,mag,place"), "no time column among 'when'"),
        ("\n".join(ROWS), "no header above line 1; name its 6 columns"),
        (
            "# note\n\n" + CLEAN.replace("5.9", "5.9x"),
            "line 5, column 'mag': '5.9x' is not a number",
        ),
        (CLEAN.replace("5.9", "5_9"), "line 3, column 'mag'"),
        (CLEAN.replace("5.9", "59"), "line 3, column 'mag': '59' is not a magnitude"),
        (CLEAN.replace("5.9", "inf"), "not a finite number"),
        (CLEAN.replace("6.0", "").replace("42.8", "142.8"), "line 4, column 'latitude'"),
        (CLEAN.replace("9.2", "9200"), "line 4, column 'depth'.*--depth-unit"),
        (with_header(HEADER.replace("depth", "depth (ft)")), "unknown unit.*--depth-unit"),
        (CLEAN[:-10], "line 4 has 5 fields where the table has 6"),
        (CLEAN.replace("5.9", "5,9"), "line 3 has 7 fields"),
        (CLEAN.replace("Città", '"Città'), "line 2: a quotation mark"),
        (CLEAN.replace("Visso\n", "Visso\nlost\n"), "line 4 has 1 fields"),
        ('time,mag\n"1,234",2.5\n7,3.1\n', "line 2, column 'time'.*thousands separator"),
        (ROWS[0] + "\n" + CLEAN, "line 1 looks like an event"),
        ("0.5x,3.0\n0.7,3.2\n", "line 1 looks like an event"),
        ("time,mag,note\n1,3.5,\n2,4,5,\n", "line 3 has 4 fields"),
        ("# columns: time mag lat\n1 3 10 20\n", "no header above line 2"),
        (HEADER, "holds no events"),
        ("", "holds no events"),
        ('{"type": "FeatureCollection"}', "JSON"),
        ("<html><body>503</body></html>", "not QuakeML"),
        (bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (gzip.compress(b"7" * 2**22), "over a megabyte"),
    ],
    ids=lambda value: None if isinstance(value, str) and "\n" not in value else "",
)
def test_errors_name_the_place_and_the_remedy(content, message):
    with pytest.raises(EtasError, match=message) as error:
        read(content)
    assert "\n" not in str(error.value)


def test_errors_name_the_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(EtasError, match=f"{path.name}: cannot be read"):
            read_catalog(path)


def test_too_many_rows_are_refused_before_they_are_parsed():
    with pytest.raises(EtasError, match="10,000,000 rows"):
        read(b"time,mag\n" + b"x\n" * (source.MAX_EVENTS + 2000))


def test_rows_stay_aligned_through_a_long_file():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"time": rng.random(12_000), "mag": 2 + rng.random(12_000)})
    table["label"] = [f"e{i}" for i in table.index]
    table["depth"] = (rng.random(12_000) * 99).round(9)
    table["code"] = ["7"] * 11_999 + ["007"]
    expected = table.rename(columns={"mag": "magnitude"}).sort_values("time", ignore_index=True)
    assert read(table.to_csv(index=False)).to_pandas()[expected.columns].equals(expected)


def test_what_is_left_out_is_counted_aloud():
    text = (
        "time,mag,magType,type\n1,3.0,ml,earthquake\n2,,ml,earthquake\n3,-999,ml,earthquake\n"
        "4,2.0,ml,Quarry_Blast\n5,-0.5,md,\n6,0,ml,induced or triggered event\n7,0,Unk,earthquake"
        "\n8,9.9,ml,earthquake"
    )
    with pytest.warns(EtasWarning) as caught:
        catalog = read(text)
    assert catalog.time.tolist() == [1, 5, 6]
    assert [str(warning.message) for warning in caught] == list(catalog.notes)
    expected = ["4 rows with no magnitude", "1 Quarry_Blast", "1 induced", "(2 ml, 1 md)"]
    assert all(words in note for words, note in zip(expected, catalog.notes, strict=True))
    assert len(read(text, keep_all_types=True)) == 4


def test_the_latest_revision_wins_in_any_order():
    old = "time,mag,id,updated,type\n2020-01-01T00:00:00,3.0,a,2020-01-02,earthquake\n"
    new = "time,mag,id,updated,type\n2020-01-01T00:00:02,3.2,a,2021-01-01,earthquake\n"
    for texts in ((old, new), (new, old)):
        catalog = read_catalog(map(io.StringIO, texts))
        assert catalog.magnitude.tolist() == [3.2]
        assert catalog.notes == ("left out 1 repeated event",)
    with pytest.raises(EtasError, match="no earthquakes"):
        read_catalog(map(io.StringIO, (new.replace("earthquake", "explosion"), old)))


@pytest.mark.parametrize(
    ("texts", "count"),
    [
        (["time,mag\n1,3\n1,4"], 2),
        (["time,mag,lat,lon\n1,3,0,0\n1,3,0,1"], 2),
        (["time,mag,id\n1,3,a\n1,3,b"], 2),
        (["time,mag,id\n1,3,-1\n1.00001,4,-1"], 2),
        (["time,mag\n1,3\n1,3\n1,3.1\n1,3.2"], 4),  # coarse times
        (["time,mag\n1,3\n2,4\n2,4"], 2),
        (["id,time,mag\n1,1,3\n2,2,4", "id,time,mag\n1,2,4\n2,3,5"], 3),  # ids that count rows
        (["time,mag,id\n1,3,a\n1,3,b", "time,mag\n1,3", "time,mag\n"], 2),
    ],
)
def test_repeats_are_told_from_distinct_events(texts, count):
    assert len(read_catalog([io.StringIO(text) for text in texts])) == count


def test_dates_and_plain_days_do_not_mix():
    with pytest.raises(EtasError, match="dates and others plain days"):
        read_catalog([io.StringIO(CLEAN), io.StringIO("time,mag\n1,3")])

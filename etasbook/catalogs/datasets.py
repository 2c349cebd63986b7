"""Named catalogs: those that ship with the package, and those of the replicated papers."""

import csv
import hashlib
import os
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from etasbook._types import Mask
from etasbook._words import counted
from etasbook.catalogs.catalog import Catalog, to_timestamp
from etasbook.catalogs.parsing import Options
from etasbook.catalogs.reader import merge, read_source
from etasbook.catalogs.region import as_region
from etasbook.catalogs.writer import replacing
from etasbook.errors import EtasError

BUNDLED = Path(__file__).with_name("data")
_TIMEOUT = 30.0  # seconds of silence


@dataclass(frozen=True)
class DataFile:
    """A file, its SHA-256 checksum and its address. Files that ship with the package have none."""

    name: str
    sha256: str
    url: str


@dataclass(frozen=True)
class Dataset:
    """What a named catalog holds and where it comes from.

    Attributes
    ----------
    description, credit
        What it is, and whom to credit when using it.
    files
        Its files, each with a ``name``, a ``sha256`` checksum and a ``url``.
    region
        West, east, south and north limits in degrees.
    period
        Start and end in UTC. The start is the catalog's day 0.
    """

    description: str
    credit: str
    files: tuple[DataFile, ...]
    region: tuple[float, float, float, float]
    period: tuple[str, str]
    _columns: str | None = field(default=None, repr=False)  # for a file with no header
    _placeholders: tuple[tuple[str, float], ...] = field(default=(), repr=False)

    @property
    def bundled(self) -> bool:
        """Whether it ships with the package."""
        return not any(file.url for file in self.files)


def _files(prefix: str) -> tuple[DataFile, ...]:
    rows = csv.DictReader((BUNDLED / "sources.csv").read_text().splitlines())
    return tuple(DataFile(**row) for row in rows if row["name"].startswith(prefix))


_ITALY = Dataset(
    "Italy, from M2.1",
    "INGV, by way of floatcsep",
    _files("italy"),
    region=(5.5, 19.5, 35.5, 48.0),
    period=("2005-04-17", "2021-07-01"),
)
_AMATRICE = replace(
    _ITALY,
    description="The 2016 Amatrice-Norcia sequence in Italy, from M2.1",
    region=(12.8, 13.6, 42.3, 43.2),
    period=("2015-10-30", "2018-10-30"),
)
_NEW_ZEALAND = Dataset(
    "New Zealand, from M3",
    "GeoNet, by way of floatcsep",
    _files("new-zealand-2014"),
    region=(164.0, 181.0, -47.0, -34.0),
    period=("2014-11-14", "2017-02-15"),
)

DATASETS = {
    "amatrice": _AMATRICE,
    "laquila": replace(
        _ITALY,
        description="The 2009 L'Aquila sequence in Italy, from M2.1",
        region=(13.0, 13.8, 42.0, 42.8),
        period=("2008-04-06", "2011-04-06"),
    ),
    "kaikoura": replace(
        _NEW_ZEALAND,
        description="The 2016 Kaikoura sequence in New Zealand, from M3",
        region=(172.0, 175.2, -43.3, -41.2),
    ),
    "italy": _ITALY,
    "new-zealand-2014": _NEW_ZEALAND,
    "ridgecrest": Dataset(
        "The 2019 Ridgecrest sequence in California, from M2.5",
        "USGS ComCat and its contributing networks",
        _files("comcat-california-2015"),
        region=(-118.1, -117.1, 35.3, 36.3),
        period=("2018-07-06", "2021-07-06"),
    ),
    "kermanshah": Dataset(
        "The 2017 Kermanshah sequence in Iran",
        "Iranian Seismological Center, as published by Ebrahimian et al.",
        _files("irsc"),
        region=(45.0, 47.0, 32.5, 35.5),
        period=("2017-11-01T06:00", "2017-12-31"),
        _columns="latitude,longitude,magnitude,time,-",
    ),
    "california": Dataset(
        "California, from M2.5",
        "USGS ComCat and its contributing networks",
        _files("comcat"),
        region=(-124.3, -114.1, 32.5, 42.0),
        period=("1979-11-01", "2025-02-17"),
    ),
    "new-zealand": Dataset(
        "New Zealand, historical and instrumental, from Mw 3.5",
        "New Zealand's networks, by way of pabloitu/nonpoisson_nz_src",
        _files("new-zealand-mw"),
        region=(160.0, 185.0, -50.0, -32.0),
        period=("1460-01-01", "2021-01-01"),
    ),
    "sichuan-yunnan": Dataset(
        "Sichuan and Yunnan in China, in Mw",
        "China's networks, by way of igp-gravity/geoist",
        _files("china"),
        region=(97.0, 106.0, 21.0, 34.0),
        period=("1970-01-01", "2016-01-02"),
        _columns="year,month,day,hour,minute,second,latitude,longitude,magnitude,depth,-",
        _placeholders=(("magnitude", 0), ("depth", -1)),
    ),
    "amatrice-ingv": replace(
        _AMATRICE,
        description="The Amatrice-Norcia sequence as INGV's event service gives it, from M3",
        credit="INGV",
        files=_files("ingv-mediterranean"),
    ),
    "san-jacinto": Dataset(
        "The San Jacinto fault zone in California, from M1, as in the EarthquakeNPP benchmark",
        "The QTM catalog of Ross et al. (2019) and the SCEDC, by way of EarthquakeNPP",
        _files("qtm"),
        region=(-117.01, -115.99, 32.99, 34.01),  # the benchmark's box, and its jitter
        period=("2008-01-01", "2018-01-01"),
    ),
    "global": Dataset(
        "The whole Earth, from M4.5, with each event's tectonic regime",
        "USGS NEIC, as published by Page et al. (2016)",
        _files("neic"),
        region=(-180.0, 180.0, -90.0, 90.0),
        period=("1990-01-01", "2015-01-01"),
        _columns="year,month,day,hour,minute,second,latitude,longitude,depth,magnitude,regime",
    ),
    "campi-flegrei": Dataset(
        "The volcanic swarms of Campi Flegrei in Italy, in duration magnitude",
        "INGV Osservatorio Vesuviano, by way of giacomorapagnani/CAMPI_FLEGREI_moment_tensor",
        _files("ingv-campi-flegrei"),
        region=(14.0, 14.3, 40.7, 40.95),
        period=("2014-01-01", "2026-01-01"),
    ),
    "turkiye": Dataset(
        "Türkiye and its surroundings, from M4, with the doublet of 6 February 2023",
        "AFAD, by way of sarpowsky/turkey-earthquake-analysis",
        _files("afad"),
        region=(25.0, 46.0, 34.0, 43.0),
        period=("1900-01-01", "2025-05-13"),
        _columns="time,longitude,latitude,depth,magnitude_type,magnitude,place,event_id,-,-,-",
    ),
}


def _dataset(name: str) -> Dataset:
    if name not in DATASETS:
        raise EtasError(f"no dataset is called {name!r}; choose from {', '.join(DATASETS)}")
    return DATASETS[name]


def is_available(name: str) -> bool:
    """Whether a dataset can be loaded without a download."""
    return all(map(locate, _dataset(name).files))


def fetch_dataset(name: str, folder: str | Path | None = None) -> list[Path]:
    """The paths of a dataset's files, downloading those that are not at hand.

    Files are looked for in the folder ``ETASBOOK_DATA``, then in the cache, and are checked
    against their checksums. ``ETASBOOK_OFFLINE=1`` forbids downloads.

    Parameters
    ----------
    name
        A key of `DATASETS`.
    folder
        Put the files here too, to make a folder that can serve as ``ETASBOOK_DATA``.
    """
    paths = []
    target = None if folder is None else Path(folder).expanduser()
    for file in _dataset(name).files:
        try:
            path = locate(file, target)
            path = path or _download(file, target or cache_folder())
        except EtasError as error:
            raise EtasError(
                f"{error}; on a connected computer, run 'etasbook data {name} --to FOLDER', "
                "then set ETASBOOK_DATA to that folder"
            ) from None
        if target and file.url and path.resolve().parent != target.resolve():
            target.mkdir(parents=True, exist_ok=True)
            with replacing(target / file.name) as draft:
                shutil.copyfile(path, draft)
            path = target / file.name
        paths.append(path)
    return paths


def load_dataset(name: str) -> Catalog:
    """A named catalog, with all its magnitudes. What was left out is in its ``notes``.

    Parameters
    ----------
    name
        "amatrice", "laquila", "kaikoura", "italy" or "new-zealand-2014", which ship with the
        package; or another key of `DATASETS`, such as "ridgecrest", which `fetch_dataset` finds
        or downloads.

    Examples
    --------
    >>> len(load_dataset("laquila").select(min_magnitude=2.5))
    1051
    """
    dataset = _dataset(name)
    start, end = map(to_timestamp, dataset.period)
    options = Options(columns=dataset._columns, origin=start)
    notes: list[str] = []
    tables = [read_source(path, options, notes) for path in fetch_dataset(name)]
    for table in tables:
        for column, placeholder in dataset._placeholders:
            table[column] = table[column].mask(table[column] == placeholder)

    def within(events: pd.DataFrame) -> Mask:
        inside = as_region(dataset.region).contains(events["longitude"], events["latitude"])
        during = events["time"].between(start, end, inclusive="left").to_numpy()
        if (unplaced := during & events["latitude"].isna().to_numpy()).any():
            notes.append(f"left out {counted(unplaced.sum(), 'event')} with no epicenter")
        inside &= during
        if (unsized := inside & events["magnitude"].isna().to_numpy()).any():
            notes.append(f"left out {counted(unsized.sum(), 'row')} with no magnitude")
        return inside & ~unsized

    return merge(tables, options, notes, name, within)


def is_offline() -> bool:
    """Whether ``ETASBOOK_OFFLINE`` forbids downloads."""
    return os.environ.get("ETASBOOK_OFFLINE", "").lower() not in ("", "0", "false", "no")


def cache_folder() -> Path:
    """Where downloads are kept: the user's cache folder, as the operating system defines it."""
    import pooch

    return Path(pooch.os_cache("etasbook"))


def _is_intact(path: Path, file: DataFile) -> bool:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256
    except OSError:
        return False


def _in_mirror(file: DataFile) -> Path | None:
    mirror = os.environ.get("ETASBOOK_DATA")
    return Path(mirror).expanduser() / file.name if mirror else None


def locate(file: DataFile, folder: Path | None = None) -> Path | None:
    """An intact copy on this computer, if there is one: in `folder`, the mirror or the cache."""
    if not file.url:
        return BUNDLED / file.name
    for path in (folder / file.name if folder else None, _in_mirror(file)):
        if path and _is_intact(path, file):
            return path
    path = cache_folder() / file.name
    return path if _is_intact(path, file) else None


def _download(file: DataFile, folder: Path) -> Path:
    """Download into a folder, where the file appears only once its checksum is right."""
    mirrored = _in_mirror(file)
    state = "is not in the ETASBOOK_DATA folder or the cache"
    if mirrored and mirrored.exists():
        state = "in the ETASBOOK_DATA folder has the wrong checksum"
    if is_offline():
        raise EtasError(f"{file.name} {state}, and ETASBOOK_OFFLINE forbids downloading it")

    import pooch
    import requests

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")  # its messages would show in the book's pages
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
        return Path(pooch.retrieve(file.url, file.sha256, file.name, folder, downloader=downloader))
    except requests.RequestException as error:
        cause = (
            type(error).__name__ if error.response is None else f"HTTP {error.response.status_code}"
        )
        raise EtasError(f"{file.name} {state}, and {file.url} failed ({cause})") from None
    except ValueError:
        raise EtasError(f"{file.url} arrived with the wrong checksum and was discarded") from None
    except OSError as error:
        raise EtasError(f"cannot save {file.name} in {folder}: {error.strerror}") from None
    finally:
        logger.setLevel(level)

"""Named catalogs: those that ship with the package, and those of the replicated papers."""

from __future__ import annotations

import csv
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError

__all__ = ["DATASETS", "Dataset", "is_available", "load_dataset"]
BUNDLED = Path(__file__).with_name("data")


@dataclass(frozen=True)
class DataFile:
    name: str
    sha256: str
    url: str


@dataclass(frozen=True)
class Dataset:
    description: str
    credit: str
    files: tuple[DataFile, ...]
    region: tuple[float, float, float, float] | None = None
    period: tuple[str, str] | None = None
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def bundled(self) -> bool:
        return not any(file.url for file in self.files)


def _files(prefix: str) -> tuple[DataFile, ...]:
    rows = csv.DictReader((BUNDLED / "sources.csv").read_text().splitlines())
    return tuple(DataFile(**row) for row in rows if row["name"].startswith(prefix))


_A = (12.8, 13.6, 42.3, 43.2), ("2015-10-30", "2018-10-30")
DATASETS = {
    "amatrice": Dataset("Amatrice", "INGV", _files("italy"), *_A),
    "laquila": Dataset("L'Aquila", "INGV", _files("italy"), (13.0, 13.8, 42.0, 42.8), ("2008-04-06", "2011-04-06")),
    "kaikoura": Dataset("Kaikoura", "GeoNet", _files("new-zealand-2014"), (172.0, 175.2, -43.3, -41.2), ("2014-11-14", "2017-02-15")),
    "italy": Dataset("Italy", "INGV", _files("italy"), (5.5, 19.5, 35.5, 48.0), ("2005-04-17", "2021-07-01")),
    "new-zealand-2014": Dataset("New Zealand", "GeoNet", _files("new-zealand-2014"), (164.0, 181.0, -47.0, -34.0), ("2014-11-14", "2017-02-15")),
    "ridgecrest": Dataset("Ridgecrest", "USGS", _files("comcat-california-2015"), (-118.1, -117.1, 35.3, 36.3), ("2018-07-06", "2021-07-06")),
    "kermanshah": Dataset("Kermanshah", "IRSC", _files("irsc"), (45.0, 47.0, 32.5, 35.5), ("2017-11-01T06:00", "2017-12-31")),
    "california": Dataset("California", "USGS", _files("comcat"), (-124.3, -114.1, 32.5, 42.0), ("1979-11-01", "2025-02-17")),
    "new-zealand": Dataset("New Zealand", "GeoNet", _files("new-zealand-mw"), (160.0, 185.0, -50.0, -32.0), ("1460-01-01", "2021-01-01")),
    "sichuan-yunnan": Dataset("Sichuan-Yunnan", "geoist", _files("china"), (97.0, 106.0, 21.0, 34.0), ("1970-01-01", "2016-01-02")),
    "amatrice-ingv": Dataset("Amatrice", "INGV", _files("ingv"), *_A),
}  # fmt: skip


def _path(file: DataFile) -> Path:
    return (Path(os.environ.get("ETASBOOK_DATA", "")) if file.url else BUNDLED) / file.name


def is_available(name: str) -> bool:
    return all(_path(file).is_file() for file in DATASETS[name].files)


def load_dataset(name: str) -> Catalog:
    if name not in DATASETS:
        raise EtasError(f"no dataset is called {name!r}; choose from {', '.join(DATASETS)}")
    dataset = DATASETS[name]
    paths = [_path(file) for file in dataset.files]
    parts = ["year", "month", "day", "hour", "minute", "second"]
    if name == "kermanshah":
        names = ["latitude", "longitude", "magnitude", "time", "x"]
        frame = pd.read_csv(paths[0], sep=r"\s+", names=names).drop(columns="x")
    elif name in ("new-zealand", "sichuan-yunnan"):
        if name == "new-zealand":
            frame = pd.read_csv(
                paths[0], header=0, names=[*parts, "longitude", "latitude", "depth", "magnitude"]
            )
        else:
            frame = pd.read_csv(
                paths[0], names=[*parts, "latitude", "longitude", "magnitude", "depth", "x"]
            ).drop(columns="x")
            frame = frame[frame["magnitude"] > 0]
            frame["depth"] = frame["depth"].where(frame["depth"] != -1)
        frame = frame.drop_duplicates()
        frame = frame.assign(
            time=pd.to_datetime(frame[parts[:3]]).dt.as_unit("us")
            + ((frame["hour"] * 3600 + frame["minute"] * 60 + frame["second"]) * 1e6)
            .round()
            .to_numpy()
            .astype("m8[us]")
        ).drop(columns=parts)
    else:
        frame = pd.concat(
            [
                pd.read_csv(p, sep="|" if "ingv" in name else ",", dtype={"event_id": str})
                for p in paths
            ]
        )
        frame = frame.rename(columns={"mag": "magnitude", "Depth/Km": "depth"}).rename(
            columns=str.lower
        )
        frame["time"] = pd.to_datetime(frame["time"], format="ISO8601", utc=True)
        if "updated" in frame:
            frame = frame.sort_values("updated", kind="stable").drop_duplicates("id", keep="last")
    assert dataset.period
    start, end = dataset.period
    return Catalog(frame, origin=start, name=name).select(
        start=start, end=end, region=dataset.region
    )

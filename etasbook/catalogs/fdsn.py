"""Catalogs from event services that follow the FDSN web service specification."""

import io
import re
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from etasbook._types import Mask, When
from etasbook._words import counted
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog, to_timestamp
from etasbook.catalogs.datasets import is_offline
from etasbook.catalogs.parsing import Options, source
from etasbook.catalogs.parsing.events import read_events
from etasbook.catalogs.parsing.formats import open_table
from etasbook.catalogs.reader import merge
from etasbook.catalogs.region import Region, RegionLike, as_region
from etasbook.errors import EtasError, EtasWarning

# Each service's most compact format that carries the event type. QuakeML ("xml") always does.
SERVICES = {
    "usgs": ("https://earthquake.usgs.gov", "csv"),
    "ingv": ("https://webservices.ingv.it", "text"),
    "geonet": ("https://service.geonet.org.nz", "text"),
    "isc": ("https://www.isc.ac.uk", "text"),  # its QuakeML names no preferred magnitude
}
# A service may filter on magnitudes that it then rounds to 0.1, and may leave out the limit itself.
_MARGIN = 0.06
_WAITS = (2.0, 4.0, 8.0)  # seconds before each further attempt
_LONGEST_WAIT = 120.0
_MAX_ANSWER = 2**30  # bytes
_TOO_MANY = re.compile(r"exceeds|too (many|much|large)", re.IGNORECASE)


def query_catalog(
    service: str,
    *,
    start: When,
    end: When,
    region: RegionLike | None = None,
    min_magnitude: float | None = None,
    keep_all_types: bool = False,
    skip_bad_rows: bool = False,
    timeout: float = 120.0,
    progress: Callable[[str], None] | None = None,
) -> Catalog:
    """Download the events of a period and a region from an FDSN event service.

    A request that exceeds the service's cap on events is split in time until it fits. One that
    times out or finds the service busy is tried four times in all, with growing pauses.

    Parameters
    ----------
    service
        "usgs", "ingv", "geonet", "isc", or the address of any other service.
    start, end
        Dates in UTC: ``start <= time < end``.
    region
        A `Region`, or west, east, south, north in degrees. It may cross the 180th meridian.
    min_magnitude
        The smallest magnitude as the service prints it, inclusive. A little less is asked for,
        so that the lowest bin is whole.
    keep_all_types
        Keep quarry blasts and other events that are not earthquakes.
    skip_bad_rows
        Leave out and list the rows of an answer that cannot be read.
    timeout
        Seconds of silence after which a request has failed.
    progress
        Called with one line of text after each answer.
    """
    url, form = _endpoint(service)
    first, last = to_timestamp(start), to_timestamp(end)
    if not first < last:
        raise EtasError(f"the start ({start}) must be before the end ({end})")
    if not 0 < timeout < 1e6:
        raise EtasError(f"the timeout must be a positive number of seconds, not {timeout}")
    request: dict[str, Any] = {"format": form}
    if min_magnitude is not None:
        if not np.isfinite(min_magnitude):
            raise EtasError(f"the smallest magnitude must be a number, not {min_magnitude}")
        request["minmagnitude"] = round(min_magnitude - _MARGIN, 6)
    area = None if region is None else as_region(region)
    client = _Client(url, timeout, progress, Options(skip_bad_rows=skip_bad_rows), [])
    tables: list[pd.DataFrame] = []
    for box in _boxes(area):
        for table in client.events(request | box, first.floor("s"), last.ceil("s")):
            tables.append(table)
            source.check_size(sum(map(len, tables)))
    if not any(map(len, tables)):
        columns = ["time", "magnitude", "longitude", "latitude", "depth"]
        empty = pd.DataFrame(columns=columns, dtype=float)
        return Catalog(empty, origin=first, name=service, notes=client.notes)
    options = Options(origin=first, keep_all_types=keep_all_types)
    least = -np.inf if min_magnitude is None else min_magnitude - MAGNITUDE_TOLERANCE

    def large_enough(events: pd.DataFrame) -> Mask:
        magnitude = events["magnitude"].to_numpy()
        if progress and (count := (magnitude < least).sum()):
            progress(f"cut {counted(count, 'event')} below M{min_magnitude:g}")
        if count := (magnitude < least - 0.1).sum():
            client.notes.append(
                f"left out {counted(count, 'event')} that the service sent with a magnitude well "
                f"below {min_magnitude:g}; it may select by one type of magnitude and print another"
            )
        return np.asarray(magnitude >= least)

    catalog = merge(tables, options, client.notes, service, large_enough)
    for note in catalog.notes:
        warnings.warn(note, EtasWarning, stacklevel=2)
    return catalog.select(start=first, end=last, region=area)


def _endpoint(service: str) -> tuple[str, str]:
    """The address of a service's query method, and the format to ask for."""
    address, form = SERVICES.get(service.lower(), (service.rstrip("/"), "xml"))
    if not re.fullmatch(r"https?://[\w.:-]+(/[^?#\s]*)?", address):
        raise EtasError(
            f"{service!r} is neither {', '.join(SERVICES)} nor an http(s) address with no query"
        )
    if is_offline() and urlsplit(address).hostname not in ("localhost", "127.0.0.1"):
        raise EtasError(f"ETASBOOK_OFFLINE forbids querying {address}")
    if not address.endswith("/query"):
        address = re.sub(r"/fdsnws(/event(/1)?)?$", "", address) + "/fdsnws/event/1/query"
    return address, form


def _boxes(region: Region | None) -> list[dict[str, str]]:
    """Boxes that cover a region, each within one hemisphere.

    The specification's longitudes stop at 180. GeoNet shifts them to 0..360, so that a box which
    reaches from the west to the meridian of Greenwich matches nothing.
    """
    if region is None:
        return [{}]
    west, east, south, north = region.bounds
    latitudes = {"minlatitude": f"{south:.6f}", "maxlatitude": f"{north:.6f}"}
    if east - west >= 360:
        return [latitudes]
    spans = [
        (max(west + turn, low), min(east + turn, high))
        for turn in (0, -360, 360)
        for low, high in ((-180, -1e-6), (0, 180))
    ]
    return [
        latitudes | {"minlongitude": f"{a:.6f}", "maxlongitude": f"{b:.6f}"}
        for a, b in spans
        if a < b or a == b == 0
    ]


@dataclass
class _Client:
    url: str
    timeout: float
    progress: Callable[[str], None] | None
    options: Options
    notes: list[str]

    def events(
        self, request: dict[str, Any], start: pd.Timestamp, end: pd.Timestamp
    ) -> Iterator[pd.DataFrame]:
        """The events of a period, in as many tables as it took requests."""
        first, last = (when.tz_convert(None).isoformat() for when in (start, end))
        answer = self._get(request | {"starttime": first, "endtime": last})
        if answer is not None:
            notes: list[str] = []
            count, events = self._parse(answer, notes)
            # Some services stop at their cap without saying so, and caps are round numbers.
            if count % 100 or not count:
                self.notes += notes
                if self.progress:
                    self.progress(f"{first} to {last}: {count:,} events")
                yield events
                return
        middle = (start + (end - start) / 2).floor("s")
        if middle == start:
            raise EtasError(f"{self.url} finds too many events even in the one second from {first}")
        yield from self.events(request, start, middle)
        yield from self.events(request, middle, end)

    def _parse(self, answer: bytes, notes: list[str]) -> tuple[int, pd.DataFrame]:
        if not answer.strip():
            return 0, pd.DataFrame()
        try:
            table = open_table(io.BytesIO(answer), self.options, notes)
            count = answer.count(b"</event>") if table.place == "event" else 0
            return count or table.size, read_events(table, self.options, notes)
        except EtasError as error:
            raise EtasError(f"cannot read the answer of {self.url}: {error}") from None

    def _get(self, request: dict[str, Any]) -> bytes | None:
        """The body of the answer, or None if the request is too large."""
        import requests

        for wait in (*_WAITS, None):
            asked = ""
            try:
                with requests.get(self.url, request, timeout=self.timeout, stream=True) as response:
                    status, asked = response.status_code, response.headers.get("Retry-After", "")
                    body = bytearray()
                    for block in response.iter_content(2**16):
                        body += block
                        if len(body) > _MAX_ANSWER:
                            return None
            except requests.Timeout:
                failure = f"no answer in {self.timeout:g} s"
            except requests.RequestException as error:
                failure = f"the connection failed: {type(error).__name__}"
            else:
                if status in (200, 204):
                    return bytes(body)
                said = " ".join(re.findall("[!-~]+", body[:2000].decode(errors="replace")))
                if status == 413 or (status == 400 and _TOO_MANY.search(said)):
                    return None
                failure = f"HTTP {status} {said[:200]}".strip()
                if status < 500 and status not in (408, 429):
                    raise EtasError(f"{self.url} refused the request: {failure}")
            if wait is not None:
                time.sleep(min(max(wait, int(asked) if asked.isdecimal() else 0), _LONGEST_WAIT))
        raise EtasError(
            f"{self.url} failed {len(_WAITS) + 1} times ({failure}); try later or a shorter period"
        )

"""Reading catalogs."""

from typing import Any

import pandas as pd

from etasbook.catalogs.catalog import Catalog


def read_catalog(source: Any, **options: Any) -> Catalog:
    frame = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    frame = frame.rename(columns={"mag": "magnitude", "lon": "longitude", "lat": "latitude"})
    if pd.api.types.is_string_dtype(frame["time"]):
        frame["time"] = pd.to_datetime(frame["time"], format="ISO8601", utc=True)
    return Catalog(frame, **options)

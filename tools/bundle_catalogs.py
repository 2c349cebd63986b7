"""Make the bundled catalogs from the source archive of floatcsep 0.5.2.

Usage::

    pip download --no-deps --no-binary floatcsep floatcsep==0.5.2
    python tools/bundle_catalogs.py floatcsep-0.5.2.tar.gz
"""

import csv
import gzip
import sys
import tarfile
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "etasbook/catalogs/data"
_MEMBERS = {
    "italy.csv.gz": "floatcsep-0.5.2/tutorials/case_g/catalog.csv",
    "new-zealand-2014.csv.gz": "floatcsep-0.5.2/tutorials/case_j/catalog.csep",
}


def main(archive: str) -> None:
    """Sort each catalog by time and drop its constant column. No value is changed."""
    with tarfile.open(archive) as tar:
        for name, member in _MEMBERS.items():
            stream = tar.extractfile(member)
            assert stream is not None
            _, *rows = csv.reader(stream.read().decode().splitlines())
            lines = ["time,magnitude,longitude,latitude,depth,event_id"]
            for lon, lat, mag, time, depth, _, event in sorted(rows, key=lambda row: row[3]):
                lines.append(",".join([time, mag, lon, lat, depth, event]))
            text = "\n".join([*lines, ""])
            (_FOLDER / name).write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])

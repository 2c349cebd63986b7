"""Finding a dataset's files: in the package, a mirror or the cache, or else by downloading."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from etasbook.errors import EtasError

BUNDLED = Path(__file__).with_name("data")
_TIMEOUT = 30.0  # seconds of silence


@dataclass(frozen=True)
class DataFile:
    """A file, its SHA-256 checksum and its address. Files that ship with the package have none."""

    name: str
    sha256: str
    url: str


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


def download(file: DataFile, folder: Path) -> Path:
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

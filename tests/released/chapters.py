"""Run a release's pages on today's package.

Usage: ``python tests/released/chapters.py COMMIT [PAGE...]``, with a commit that is recorded here.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Cache, missing_datasets, run_pages


def main(release, *names):
    command = ["git", "archive", release, "book", "_toc.yml"]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        book = Book(Path(folder))
        pages = [page for page in map(book.page, names or book.contents) if page.code]
        pages = [page for page in pages if not missing_datasets(page)]
        cache = Cache(book, Path(folder, "cache"))
        runs = run_pages(cache, pages, {}, expected_seconds=Recorded(book).seconds)
    return "\n\n".join(run.failure for run in runs.values() if run.failure) or 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""``python -m etasbook`` is the ``etasbook`` command."""

import sys

from etasbook.cli import main

if __name__ == "__main__":
    sys.exit(main())

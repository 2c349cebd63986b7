"""Jupyter Book as a script: ``_sphinx.py BUILDER SOURCE TARGET DOCTREES``.

Sphinx changes global state, so it gets its own process. Jupyter Book's own command would do,
but for its fixed ``_build`` layout.
"""

import sys
from pathlib import Path


def main(builder: str, source: str, target: str, doctrees: str) -> int:
    """Render, with warnings as errors."""
    from jupyter_book.sphinx import build_sphinx

    status = build_sphinx(
        source,
        target,
        doctreedir=doctrees,
        noconfig=True,
        path_config=Path(source) / "_config.yml",
        confoverrides={
            "external_toc_path": (Path(source) / "_toc.yml").as_posix(),
            "latex_individualpages": False,
        },
        builder=builder,
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    return int(status != 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

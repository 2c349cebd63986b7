"""Hand assignments out, hand answers in, and mark them. Marking runs none of a student's code."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.teaching.assignments.tasks import identity, task_for

_VERSION = 1
_COLUMNS = ["student", "assignment", "marks", "out_of", "comments", "truth", "file"]


def _fingerprint(catalog: Catalog) -> str:
    digits = np.rint([catalog.time * 1e7, catalog.magnitude * 1e3]).astype("<i8")
    return hashlib.sha256(digits.tobytes()).hexdigest()[:12]


def _slug(student: str) -> str:
    return re.sub(r"\W+", "-", identity(student)).strip("-")


def hand_out(assignment: str, students: Sequence[str], secret: str, folder: Path) -> list[Path]:
    """Write a catalog and a notebook for each student, each in a folder of their name.

    Returns the notebooks written. One that exists is left alone, and so is its catalog.
    """
    import nbformat
    from jupytext.myst import myst_to_notebook

    slugs = Counter(map(_slug, students))
    if not slugs or "" in slugs:
        raise EtasError("give one or more students' names, each with a letter or a digit")
    if twice := [slug for slug, count in slugs.items() if count > 1]:
        raise EtasError(f"two students are called {twice[0]}; add an initial or a number")
    written = []
    for student in students:
        catalog = task_for(assignment, student, secret).catalog
        path = folder / _slug(student) / f"{assignment}.ipynb"
        if path.exists():
            continue
        text = Path(__file__).with_name(f"{assignment}.md").read_text("utf-8")
        ticket = f"{assignment!r}, {student!r}, {_fingerprint(catalog)!r}"
        path.parent.mkdir(parents=True, exist_ok=True)
        catalog.to_csv(path.with_suffix(".csv"))
        nbformat.write(myst_to_notebook(text.replace('"TICKET"', ticket)), path)
        written.append(path)
    return written


def hand_in(assignment: str, student: str, catalog: str, **answers: Any) -> None:
    """Save answers as a file to hand in. The last cell of an assignment's notebook calls this."""
    given = {}
    for name, value in answers.items():
        if value is ...:
            print(f"Not answered yet: {name}.")
        elif np.asarray(value).dtype.kind in "biuf":
            given[name] = np.asarray(value).tolist()
        else:
            print(f"Not saved: {name} must be a number, a list of numbers, True or False.")
    sheet = {"etasbook_answers": _VERSION, "assignment": assignment, "student": student}
    path = Path(f"{assignment}-{_slug(student)}.json")
    path.write_text(json.dumps(sheet | {"catalog": catalog, "answers": given}, indent=1), "utf-8")
    print(f"Saved {len(given)} of {len(answers)} answers. Hand in {path} and this notebook.")


def mark(folder: Path, secret: str) -> pd.DataFrame:
    """A row for each ``.json`` file in or below the folder: its marks, or why it has none."""
    from tqdm import tqdm

    paths = [path for path in sorted(folder.rglob("*.json")) if not path.name.startswith(".")]
    if not paths:
        raise EtasError(f"{folder} holds no answers; they are the .json files that students save")
    rows = [
        {**_mark_file(path, secret), "file": path.relative_to(folder).as_posix()}
        for path in tqdm(paths, desc="marking", leave=False, delay=2)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"marks": "Int64", "out_of": "Int64"})
    again = table.marks.notna() & table.duplicated(["student", "assignment"], keep=False)
    table.loc[again, "comments"] = "Handed in more than once. " + table.comments[again]
    return table


def _mark_file(path: Path, secret: str) -> dict[str, Any]:
    try:
        sheet = json.loads(path.read_text("utf-8-sig"))
        newer, given = sheet["etasbook_answers"] > _VERSION, dict(sheet["answers"])
        row: dict[str, Any] = {key: str(sheet[key]) for key in ("student", "assignment")}
    except (ValueError, KeyError, TypeError):
        return {"comments": "Not marked: this is no file of answers, or it is damaged."}
    if newer:
        return row | {"comments": "Not marked: a later release of etasbook wrote this."}
    try:
        task = task_for(row["assignment"], row["student"], secret)
    except EtasError as error:
        return row | {"comments": f"Not marked: {error}."}
    if sheet.get("catalog") != _fingerprint(task.catalog):
        why = "the secret, the name or the release differs from that of the handout"
        return row | {"comments": f"Not marked: {why}."}
    hints = {
        name: answer.feedback(given[name]) if name in given else "Not answered."
        for name, answer in task.solve().items()
    }
    return row | {
        "marks": sum(hint is None for hint in hints.values()),
        "out_of": len(hints),
        "comments": " ".join(f"{name}: {hint}" for name, hint in hints.items() if hint),
        "truth": ", ".join(f"{name} = {value:.3g}" for name, value in task.truth.items()),
    }

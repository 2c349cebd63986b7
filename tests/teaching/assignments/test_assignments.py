import json

import nbformat
import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook.cli import main
from etasbook.teaching.assignments import ASSIGNMENTS, task_for

SECRET = ["--secret", "a phrase for the tests"]
WORK = """
fit = eb.TemporalETAS(catalog, 2.5, 0, 2000).maximize()
b = round(1 / np.log(10) / (catalog.magnitude.mean() - 2.5), 2)
mu, alpha = fit.params.mu, round(fit.params.alpha, 2)
alpha_interval = fit.summary().loc["alpha", ["lower", "upper"]]
n = eb.branching_ratio(fit.params, m0=2.5, mmax=7, b=b)
"""


def work_through(folder, monkeypatch, assignment, work):
    monkeypatch.chdir(folder)
    cells = nbformat.read(f"{assignment}.ipynb", 4).cells
    setup, blank, last = (cell.source for cell in cells if cell.cell_type == "code")
    exec("\n".join([setup, blank, work, last]), {})
    return next(folder.glob("*.json"))


@pytest.fixture
def course(tmp_path):
    (tmp_path / "class.txt").write_text("Student Á\n\nStudent 2\n", "utf-16")
    return lambda name: main(["assign", name, str(tmp_path / "class.txt"), str(tmp_path), *SECRET])


def test_own_work_gets_full_marks_and_a_copy_does_not(course, tmp_path, monkeypatch, capsys):
    assert course("first-fit") == 0
    own = work_through(tmp_path / "student-á", monkeypatch, "first-fit", WORK)
    answers = json.loads(own.read_text("utf-8"))["answers"]
    copied = "\n".join(f"{name} = {value}" for name, value in answers.items())
    work_through(tmp_path / "student-2", monkeypatch, "first-fit", copied)
    (tmp_path / "torn.json").write_text("{")
    assert main(["mark", str(tmp_path), "-o", str(tmp_path / "marks.csv"), *SECRET]) == 0
    marks = pd.read_csv(tmp_path / "marks.csv").set_index("student").marks
    assert marks["Student Á"] == 5 and marks["Student 2"] <= 2
    assert "torn.json. Not marked" in capsys.readouterr().out
    assert main(["mark", str(tmp_path), "--secret", "another long phrase"]) == 1
    assert "the secret, the name or the release differs" in capsys.readouterr().out


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_a_blank_sheet_gets_nothing_and_holds_no_truth(assignment, course, tmp_path, monkeypatch):
    course(assignment)
    folder = tmp_path / "student-2"
    assert list(pd.read_csv(folder / f"{assignment}.csv")) == ["time", "magnitude"]
    work_through(folder, monkeypatch, assignment, "")
    row = eb.assignments.mark(folder, SECRET[1]).iloc[0]
    assert row.marks == 0 and row.comments.count("Not answered") == row.out_of
    notebook = (folder / f"{assignment}.ipynb").read_text("utf-8")
    assert all(f"{part.split()[-1]} = ..." in notebook for part in row.comments.split(":")[:-1])


def test_catalogs_follow_the_name_and_the_secret_alone():
    first, same, other, rekeyed = (
        task_for("first-fit", name, secret).catalog.time
        for name, secret in [
            ("Ab É", "x" * 12),
            (" ab  E\u0301", "x" * 12),
            ("Ab", "x" * 12),
            ("Ab É", "y" * 12),
        ]
    )
    assert np.array_equal(first, same)
    assert first[0] != other[0] and first[0] != rekeyed[0]


def test_a_second_handout_spares_a_students_work(course, tmp_path):
    course("first-fit")
    (path := tmp_path / "student-2" / "first-fit.ipynb").write_text("mine")
    course("first-fit")
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "students", "secret", "message"),
    [
        ("first", ["a"], "x" * 12, "no assignment 'first'"),
        ("first-fit", ["a"], "short", "could be guessed"),
        ("first-fit", ["A b", "a  B"], "x" * 12, "two students"),
        ("first-fit", [], "x" * 12, "one or more"),
    ],
)
def test_bad_requests_are_named(name, students, secret, message, tmp_path):
    with pytest.raises(eb.EtasError, match=message):
        eb.assignments.hand_out(name, students, secret, tmp_path)

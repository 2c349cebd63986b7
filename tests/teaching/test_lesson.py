import numpy as np
import pandas as pd
import pytest

from etasbook.errors import EtasError
from etasbook.teaching import lesson


@pytest.fixture
def records(monkeypatch):
    seen = []
    monkeypatch.setattr(lesson.records, "_record", seen.append)
    return seen


def test_nothing_is_shown_outside_the_build(capsys, monkeypatch):
    monkeypatch.delenv("ETASBOOK_RECORDING", raising=False)
    lesson.glue(b="1.0")
    lesson.schematic("naylor", "Fig 3", "here")
    assert capsys.readouterr() == ("", "")


def test_glue_keeps_text_and_formats_numbers(records):
    lesson.glue(b="1.00", n=np.int64(12345), k=np.float64(0.123456), pair=np.array([1.5, 2]))
    assert records == [{"glue": {"b": "1.00", "n": "12,345", "k": "0.1235", "pair": "1.5, 2"}}]


def test_agreement_by_name_reports_only_what_was_compared(records):
    ours = pd.Series({"K": 0.1, "p": 1.1, "c": 9.0})
    tolerance = {"K": 0.02, "p": 0.05}
    lesson.agrees(
        "a", "Fig 1", "x", published={"K": 0.09, "p": 1.08}, ours=ours, tolerance=tolerance
    )
    row = records[0]["row"]
    assert (row["ours"], row["note"]) == ("K = 0.1, p = 1.1", "within K = 0.02, p = 0.05")


@pytest.mark.parametrize(
    ("published", "ours"),
    [(1, 1.2), (1, 0.8), (1, np.nan), ({"a": 1, "b": 2}, {"a": 1, "b": 2.2})],
)
def test_disagreement_raises_and_enters_no_row(records, published, ours):
    with pytest.raises(AssertionError, match="naylor Fig 5 .* disagrees"):
        lesson.agrees("naylor", "Fig 5", "K", published=published, ours=ours, tolerance=0.1)
    assert records == []


@pytest.mark.parametrize(
    ("published", "ours", "tolerance"), [({}, {}, 1), ({"a": 1}, {"b": 1}, 1), (1, 5, np.inf)]
)
def test_a_comparison_that_cannot_fail_is_refused(published, ours, tolerance):
    with pytest.raises(EtasError):
        lesson.agrees("a", "Fig 1", "x", published=published, ours=ours, tolerance=tolerance)


def test_claims_are_checked_and_differences_explained():
    with pytest.raises(AssertionError, match="does not hold"):
        lesson.holds("a", "Fig 1", "x", published="up", ours="down", check=False)
    with pytest.raises(EtasError, match="needs a reason"):
        lesson.differs("a", "Fig 1", "x", published=1, ours=2, reason=" ")

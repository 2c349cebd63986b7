import pytest

from etasbook.errors import EtasError
from etasbook.teaching.publish.ledger import Ledger
from etasbook.teaching.publish.prose import fill_numbers, fill_placeholders
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Run

VALUES = {"here": {"n": "1", "p": "> 0.5"}, "there": {"n": "2"}, "skipped": None}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("$n = {glue:text}`n`$ or {glue:text}`there::n`", "$n = 1$ or 2"),
        ("is {glue:text}`skipped::n`", "is (not computed)"),
        ("```{note}\nIt is {glue:text}`n`\n```\n", "```{note}\nIt is 1\n```\n"),
        ("n is\n{glue:text}`n`. Next", "n is\n&#49;. Next"),
        ("p is\n{glue:text}`p` here", "p is\n&#62; 0.5 here"),
        ("`x` and\n{glue:text}`n` `y`", "`x` and\n1 `y`"),
    ],
)
def test_numbers_are_filled_in(text, expected):
    assert fill_numbers(text, "here", VALUES) == expected


@pytest.mark.parametrize(
    "text", ["``{glue:text}`x` ``", "````md\n```{note}\n{glue:text}`x`\n```\n````"]
)
def test_examples_of_markup_are_left_alone(text):
    assert fill_numbers(text, "here", VALUES) == text


def test_unknown_names_are_errors():
    with pytest.raises(EtasError, match="book/here.md: the text uses 'm'"):
        fill_numbers("{glue:text}`m`", "here", VALUES)
    with pytest.raises(EtasError, match="generates no 'legder'"):
        fill_placeholders("<!-- etasbook: legder -->", "here", {"ledger": ""})


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        (["agrees", "differs"], "mixed"),
        (["consistent", "differs"], "differs"),
        (["describes", "holds", "agrees", "agrees"], "agrees"),
        (["consistent", "describes"], "consistent"),
    ],
)
def test_an_item_has_one_verdict_whatever_its_rows(book, rows, verdict):
    rows = [{"paper": "paper", "item": "Fig 1", "verdict": v, "figure": "coins-coin"} for v in rows]
    ledger = Ledger(book, {"coins": book.page("coins")}, {"coins": Run(rows=rows)}, Recorded(book))
    assert f'class="verdict-{verdict}" href="#ledger-paper-fig-1"' in ledger.markdown()
    assert "<coins-coin>" in ledger.markdown()


def test_ledger_takes_panels_and_equations_but_not_unknown_items(book):
    entered = [("paper", "Fig 1b"), ("paper", "Eq 4"), ("paper", "Fig 12"), ("other", "Fig 1")]
    rows = [{"paper": paper, "item": item, "verdict": "holds"} for paper, item in entered]
    ledger = Ledger(book, {"coins": book.page("coins")}, {"coins": Run(rows=rows)}, Recorded(book))
    assert ledger.absent == ["paper Fig 2"]
    assert [problem.split("has no ")[1] for problem in ledger.problems] == [
        "paper Fig 12",
        "other Fig 1",
    ]
    assert "**Eq 4.**" in ledger.markdown()

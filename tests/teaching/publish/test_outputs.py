import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from etasbook.teaching.lesson.records import MIME
from etasbook.teaching.publish.execute import CellError
from etasbook.teaching.publish.outputs import clean_outputs, records

WARNING = "/some/where/model.py:12: EtasWarning: the fit is supercritical\n  warn(text)\n"


def notebook(*outputs, tags=()):
    return new_notebook(cells=[new_code_cell(outputs=list(outputs), metadata={"tags": list(tags)})])


def stderr(text):
    return new_output("stream", name="stderr", text=text)


def test_a_warning_fails_the_page(tmp_path):
    with pytest.raises(CellError, match="standard error: EtasWarning: the fit is supercritical"):
        clean_outputs(notebook(stderr(WARNING)), tmp_path)


def test_a_note_on_failed_repetitions_is_shown(tmp_path):
    note = "1 of 200 repetitions failed; the first with TooManyEvents: too many\n"
    page = notebook(stderr(note))
    clean_outputs(page, tmp_path)
    assert page.cells[0].outputs == [new_output("stream", text=note)]


def test_a_styled_table_has_its_cells_as_plain_text(tmp_path):
    styled = pd.DataFrame({"a": [1.25]}, ["x"]).style.format(precision=1)
    data = {"text/plain": repr(styled), "text/html": styled.to_html()}
    page = notebook(new_output("display_data", data))
    clean_outputs(page, tmp_path)
    assert page.cells[0].outputs[0].data["text/plain"] == "a\nx | 1.2"


def test_an_expected_warning_is_shown_without_its_path(tmp_path):
    page = notebook(stderr(WARNING), tags=["expect-warning"])
    clean_outputs(page, tmp_path)
    assert page.cells[0].outputs == [
        new_output("stream", text="EtasWarning: the fit is supercritical\n")
    ]


def test_progress_bars_go_and_the_text_around_them_joins(tmp_path):
    bar = stderr("\r  0%|          | 0/5 [00:00<?, ?it/s]\r100%|####| 5/5 [00:01<00:00, 4.1it/s]\n")
    page = notebook(new_output("stream", text="a\n"), bar, new_output("stream", text="b\n"))
    clean_outputs(page, tmp_path)
    assert [output.text for output in page.cells[0].outputs] == ["a\nb\n"]


def test_one_name_cannot_hold_two_numbers():
    glued = [new_output("display_data", {MIME: {"glue": {"b": b}}}) for b in "112"]
    assert records(notebook(*glued[:2])) == ({"b": "1"}, [])
    with pytest.raises(CellError, match="glued twice"):
        records(notebook(*glued))

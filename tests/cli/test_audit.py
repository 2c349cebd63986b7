import json
import re
import shlex
from dataclasses import replace

import nbformat
import pytest

import etasbook as eb
from etasbook.cli import main
from etasbook.teaching.publish import report
from etasbook.teaching.publish.execute import CellError

CHECKS = ["incompleteness", "background", "magnitude_range", "history", "residuals"]
TRUTH = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)


@pytest.fixture
def path(tmp_path):
    """Hours and magnitudes with no header, so that it cannot be read without the flags."""
    catalog = eb.simulate(TRUTH, m0=2.5, mmax=5, end=600, mainshocks=[(400, 6)], rng=1)
    file = tmp_path / "R&D 'events'.txt"
    rows = zip(catalog.time, catalog.magnitude, strict=True)
    file.write_text("".join(f"{m:.3f} {24 * t:.5f}\n" for t, m in rows))
    return [str(file), "--columns", "magnitude,time", "--time-unit", "hours"]


def run_json(capsys, words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def assert_reproduced(capsys, audit):
    program, *words = shlex.split(audit["command"])
    fit = run_json(capsys, words)
    assert program == "etasbook" and fit["n_events"] == audit["n_events"]
    assert list(fit["parameters"]) == list(audit["parameters"])
    for name, row in audit["parameters"].items():
        assert fit["parameters"][name] == pytest.approx(row, rel=1e-3)


@pytest.mark.parametrize(
    ("rule", "surges", "recommended"),
    [
        (eb.BlindTime(1800), [], "blind time"),
        (eb.Completeness({0.0: 3.2, 300.0: 2.5}), [], "completeness table"),
        (eb.Completeness({0.0: 2.5}), [(100, 200, 1.0)], "varying background"),
    ],
)
def test_the_printed_command_makes_the_recommended_fit(capsys, tmp_path, rule, surges, recommended):
    truth = replace(TRUTH, mu=0.5)
    events = eb.simulate(
        truth, m0=2.5, mmax=4.4, end=600, mainshocks=[(400, 6)], surges=surges, rng=1
    )
    events, file = rule.apply(events, 2.5), tmp_path / "my events.txt"
    rows = zip(events.time, events.magnitude, strict=True)
    file.write_text("".join(f"{m:.3f} {24 * t:.5f}\n" for t, m in rows))
    reading = ["--columns", "magnitude,time", "--time-unit", "hours", "--origin", "2001-01-01"]
    window = ["--m0", "2.5", "--start", "2001-01-09T01:02:03.5", "--seed", "4"]
    audit = run_json(capsys, ["audit", str(file), *reading, *window])
    assert audit["recommended"] == recommended
    assert_reproduced(capsys, audit)


def test_json_has_every_check(capsys):
    chosen = "--m0 2.7 --end 2011-01-01 --max-depth 30 --region 13.1,13.7,42.1,42.7"
    result = run_json(capsys, ["audit", "laquila", *chosen.split()])
    assert_reproduced(capsys, result)
    assert result["censoring"]["rule"] == "curve" and result["censoring"]["G"] > 0
    assert list(result["checks"]) == CHECKS and list(result["proposed"]) == ["start"]
    assert result["checks"]["incompleteness"]["flagged"] is True
    assert result["checks"]["history"]["flagged"] is False
    assert result["end"].startswith("2011-01-01") and result["shifts"]["c"]["sigmas"] < 0


def test_verdicts_are_printed(capsys, path):
    assert main(["audit", *path]) == 0
    out = capsys.readouterr().out
    assert re.findall(r"^(\w+): (?:passed|FLAGGED)$", out, re.M) == CHECKS and "proposed" in out


def test_report_is_one_page_with_its_notebook(capsys, path, tmp_path):
    page = tmp_path / "out.html"
    assert main(["audit", *path, "--start", "20", "--twins", "3", "-o", str(page), "--json"]) == 0
    result, text = json.loads(capsys.readouterr().out), page.read_text("utf-8")
    assert f"are fitted, with {result['n_history']} more as history" in text
    assert "R&amp;D &#x27;events&#x27;" in text and "R&D" not in text and str(tmp_path) not in text
    assert "3 simulated catalogs were refitted" in text and text.count("<img alt=") == 9
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', text))
    assert "<script" not in text
    notebook = nbformat.read(result["notebook"], 4)
    nbformat.validate(notebook)
    assert report.render(notebook) == text and report.report_files(page)[0] == page


def test_text_from_the_file_is_escaped():
    from etasbook.audit import audit_catalog

    frame = eb.simulate(TRUTH, m0=2.5, mmax=5, end=600, rng=1).to_pandas()
    shown = audit_catalog(eb.Catalog(frame, name="<b>a", notes=["<i>b"]), rng=0)._repr_html_()
    assert "&lt;b&gt;a" in shown and "&lt;i&gt;b" in shown


def test_a_failed_run_keeps_the_earlier_report(capsys, path, tmp_path, monkeypatch):
    page, notebook = tmp_path / "out.html", tmp_path / "out.ipynb"
    page.write_text("earlier")
    notebook.write_text('{"etasbook_report": true}')

    def fail(notebook, *_, **__):
        raise CellError("the kernel died", notebook, 0)

    monkeypatch.setattr(report, "execute", fail)
    assert main(["audit", *path, "-o", str(page)]) == 1
    assert capsys.readouterr().err.endswith("the report failed: the kernel died\n")
    assert page.read_text() == "earlier" and notebook.read_text() == '{"etasbook_report": true}'
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "mine.html"], "not an earlier report's notebook"),
        (["-o", "report.pdf"], "must end in .html"),
        (["-o", "nowhere/report.html"], "no folder"),
        (["--twins", "5"], "needs -o"),
        (["--m0", "9"], "no event of magnitude 9"),
        (["--region", "0,1,0,1"], "no event lies in the region"),
    ],
)
def test_bad_requests_fail_in_one_line(capsys, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.ipynb").write_text("{}")
    assert main(["audit", "laquila", *flags]) == 1
    out, err = capsys.readouterr()
    assert cause in err and err.count("\n") == 1 and not out

"""The package as a user gets it: installed alone, far from the checkout."""

import json
import os
import secrets
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

from etasbook.teaching.publish.book import Book

pytestmark = pytest.mark.release

BOOK = Book(Path(__file__).parents[2])


def call(*command, cwd=None):
    process = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=900
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def carries_the_book(wheel):
    needed = ["_config.yml", "_toc.yml", "book/ledger.yml", "book/bib/core.bib"]
    needed += [f"book/{name}.md" for name in BOOK.contents]
    needed += [f"book/benchmarks/{path.name}" for path in BOOK.folder.glob("benchmarks/*.py")]
    return {f"etasbook/_book/{name}" for name in needed} <= set(zipfile.ZipFile(wheel).namelist())


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, BOOK.root)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def scripts(wheel, tmp_path_factory):
    """The commands of a new environment that has the wheel and only what it declares."""
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    python, pins = folder / "bin" / "python", BOOK.root / "requirements.txt"
    uv = [sys.executable, "-m", "uv", "pip", "install", "-q", "--compile-bytecode"]
    if subprocess.run([*uv, "--python", python, "-c", pins, wheel]).returncode:
        call(sys.executable, "-m", "pip", "--python", python, "install", "-c", pins, wheel)
    return folder / "bin"


def test_wheel_carries_the_book(wheel):
    assert carries_the_book(wheel)


def test_git_address_gives_the_book_and_working_commands(tmp_path):
    if not (BOOK.root / ".git").exists():
        pytest.skip("not a git checkout")
    address = f"git+{BOOK.root.as_uri()}"
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, address)
    assert carries_the_book(wheel := next(tmp_path.glob("*.whl")))
    site = tmp_path / "site"  # Python looks in the working folder before the checkout
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, wheel)
    assert str(site) in call(sys.executable, "-c", "import etasbook; print(etasbook)", cwd=site)
    command = [sys.executable, "-m", "etasbook"]
    assert "Maximum" in call(*command, "fit", "amatrice", "--m0", "3", "--method", "mle", cwd=site)
    call(*command, "build", "laws", "--no-execute", cwd=site)
    assert (site / "_build" / "html" / "laws.html").exists()


def test_fit(scripts, tmp_path):
    options = ["--m0", "3", "--method", "mle", "--json"]
    assert json.loads(call(scripts / "etasbook", "fit", "amatrice", *options, cwd=tmp_path))[
        "converged"
    ]


def test_build_one_page(scripts, tmp_path):
    call(scripts / "etasbook", "build", "laws", cwd=tmp_path)
    assert "<figure" in (tmp_path / "_build" / "html" / "laws.html").read_text("utf-8")


@pytest.fixture
def lab(scripts, tmp_path):
    """The address of a JupyterLab that serves a student's copy of the first chapter."""
    call(scripts / "etasbook", "notebooks", "course", "laws", "--student", cwd=tmp_path)
    token, runtime = secrets.token_hex(), tmp_path / "runtime"
    environment = os.environ | {
        "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}",
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_DATA_DIR": str(tmp_path / "data"),
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_TOKEN": token,
    }
    environment.pop("MPLBACKEND", None)
    call(scripts / "python", "-c", "import matplotlib.font_manager")  # Its first import talks.
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    server = subprocess.Popen(
        [scripts / "jupyter-lab", *options], cwd=tmp_path / "course", env=environment
    )
    try:
        while not list(runtime.glob("jpserver-*-open.html")):
            assert server.poll() is None, "JupyterLab did not start"
            time.sleep(0.2)
        port = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/01-laws.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


def test_student_notebook_runs_in_jupyterlab(browser, lab, tmp_path):
    tab = browser.new_page(viewport={"width": 1200, "height": 1600})
    tab.set_default_timeout(120_000)
    tab.goto(lab)
    tab.get_by_text("(ipykernel) | Idle").wait_for()
    tab.wait_for_timeout(3000)  # A run requested while the notebook is still opening can be lost.
    tab.get_by_role("menuitem", name="Run", exact=True).click()
    tab.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    tab.get_by_role("heading", name="References").last.wait_for()
    path, deadline = tmp_path / "course" / "01-laws.ipynb", time.monotonic() + 240
    while not all(cell["execution_count"] for cell in code_cells(path)):
        assert time.monotonic() < deadline, "the notebook did not run to its end"
        tab.keyboard.press("Control+s")
        tab.wait_for_timeout(3000)
    outputs = [output for cell in code_cells(path) for output in cell["outputs"]]
    assert [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "Not answered yet" in str(outputs[-1])
    assert tab.locator(".jp-MarkdownOutput mjx-container").count() > 0
    text = " ".join(tab.locator(".jp-MarkdownOutput").all_text_contents())
    assert not any(raw in text for raw in ("{glue", "{cite", "{eq}", "{doc}", "```", ":label:"))
    tab.close()


def code_cells(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]

"""Compiled code follows its sources, in whichever file they change."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import etasbook

PACKAGE = Path(etasbook.__file__).parent
PROGRAM = """
from etasbook.temporal import omori
print(omori.omori_integral(0, 10, 1, 2), sum(omori._closed_form.stats.cache_hits.values()))
"""


def test_an_edit_to_another_file_is_compiled_in(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "etasbook", ignore=shutil.ignore_patterns("__pycache__"))

    def run():
        variables = os.environ | {"PYTHONPATH": str(tmp_path)}
        out = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=variables)
        value, hits = out.split()
        return round(float(value), 9), int(hits)

    assert run() == (round(10 / 11, 9), 0)
    assert run() == (round(10 / 11, 9), 1)
    helper = tmp_path / "etasbook" / "_vector.py"
    helper.write_text(helper.read_text("utf-8").replace("y * power", "2 * y * power"), "utf-8")
    value, hits = run()
    assert abs(value - 10 / 11) > 0.1
    assert hits == 0


def test_compiled_modules_import_in_the_one_form_that_the_digest_follows():
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text("utf-8")
        assert "njit" not in text or path.name == "_vector.py", f"{path}: use _vector.compiled"
        for node in ast.parse(text).body if "@compiled" in text or "@inline" in text else ():
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("etasbook") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("etasbook"):
                assert not (PACKAGE.parent / node.module.replace(".", "/")).is_dir(), path

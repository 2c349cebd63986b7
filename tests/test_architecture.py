"""The package's imports obey the table of layers in book/contributing.md."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "book/contributing.md").read_text("utf-8")
ROWS = PAGE.partition("| Layer |")[2].partition("\n\n")[0].splitlines()[2:]
LAYERS = {
    module: number
    for number, row in enumerate(ROWS)
    for module in re.findall(r"`([\w.]+)`", row.split("|")[2])
}
SHARED = ("_types", "_lanes", "_vector", "_progress", "_words")
MODELS = {"model", "temporal", "spacetime"}  # the shell and its subclasses share private methods
FRONT_DOOR = ("__init__", "__main__", "_aliases", "_public")
EXCEPTION = ("inference.results", "saving.save_fit")  # for `Fit.save`


def layer(name):
    """That of the longest match in the table. Names such as ``eb.Catalog`` may be of any layer."""
    homes = [module for module in LAYERS if f"{name}.".startswith(f"{module}.")]
    return LAYERS[max(homes, key=len)] if homes else len(ROWS) - 1


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def imports(nodes):
    """Everything imported from the package, without the package's own name."""
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "a relative import would escape these checks"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                first, _, rest = (prefix + alias.name).partition(".")
                if first == "etasbook":
                    yield rest


def defined(nodes):
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def faults(sources):
    """Each breach of the rules, given the text of every module by its name."""
    nodes = {module: list(ast.walk(ast.parse(text))) for module, text in sources.items()}
    known = {}
    for module in nodes:
        known.setdefault(module.split(".")[0], set()).update(defined(nodes[module]))
    known |= dict.fromkeys(MODELS, set().union(*(known.get(name, ()) for name in MODELS)))
    for module in nodes:
        package = module.split(".")[0]
        for name in imports(nodes[module]):
            home = name.split(".")[0]
            if layer(name) > layer(module) and (module, name) != EXCEPTION:
                yield f"{module} imports {name} from a later layer"
            elif home not in (package, *SHARED) and any(map(is_private, name.split("."))):
                yield f"{module} imports the private {name}"
            elif home == "teaching" and package not in ("teaching", "cli"):
                yield f"{module} imports {name}, which is the book's machinery"
        attributes = {node.attr for node in nodes[module] if isinstance(node, ast.Attribute)}
        for name in filter(is_private, attributes - known[package]):
            if any(name in names for names in known.values()):
                yield f"{module} uses the private {name}"


@pytest.fixture(scope="module")
def sources():
    paths = (ROOT / "etasbook").rglob("*.py")
    parts = {path.relative_to(ROOT / "etasbook").with_suffix("").parts: path for path in paths}
    return {
        ".".join(name): path.read_text("utf-8")
        for name, path in parts.items()
        if name[0] not in FRONT_DOOR
    }


def test_the_table_lists_every_package_and_no_other(sources):
    assert {name.split(".")[0] for name in sources} == {name.split(".")[0] for name in LAYERS}


def test_the_package_obeys_the_rules(sources):
    assert list(faults(sources)) == []


@pytest.mark.parametrize(
    ("module", "text", "words"),
    [
        ("catalogs.a", "def f(): from etasbook.temporal import model", "later layer"),
        ("spacetime.geometry", "from etasbook.spacetime import model", "later layer"),
        ("temporal.a", "import etasbook as eb", "later layer"),
        ("plots.a", "from etasbook.temporal._sums import OmoriSums", "private"),
        ("plots.a", "from etasbook.magnitudes import _finite", "private"),
        ("plots.a", "model._likelihood", "private"),
        ("plots.a", "import etasbook.teaching.papers.li2024", "machinery"),
    ],
)
def test_a_breach_would_be_noticed(module, text, words):
    (found,) = faults({module: text, "temporal.model": "self._likelihood = None"})
    assert words in found


RULES = {"BlindTime", "Censoring", "Completeness", "Rule", "Detection", "StepDetection"}


def asks_for_a_rules_type(text):
    calls = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))
    tests = [call for call in calls if getattr(call.func, "id", "") in ("isinstance", "issubclass")]
    return any(getattr(node, "id", "") in RULES for call in tests for node in ast.walk(call))


def test_only_detection_asks_which_rule_it_has(sources):
    assert asks_for_a_rules_type("isinstance(model.censoring, BlindTime | None)")
    asking = {name.split(".")[0] for name, text in sources.items() if asks_for_a_rules_type(text)}
    assert asking == {"detection"}


def test_the_library_and_its_commands_work_without_jupyter(sources):
    blocked = "IPython ipykernel jupyter_book jupyter_client jupytext nbformat papermill sphinx"
    modules = [name for name in sources if not name.startswith(("teaching", "cli.teaching"))]
    program = f"""
import importlib, sys
sys.modules.update(dict.fromkeys({blocked.split()}))
for name in {modules}:
    importlib.import_module("etasbook." + name.removesuffix(".__init__"))
from etasbook.cli import main
sys.exit(main("fit laquila --m0 3.5 --method mle".split()))
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)

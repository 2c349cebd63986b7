"""Import paths of earlier releases, which programs and students' notebooks still use."""

import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: Released path: today's. ``module`` moves a module with all that is in it, and ``module:name`` one
#: name of a module that stays.
ALIASES = {
    "etasbook.assignments": "etasbook.teaching.assignments",
    "etasbook.audit.check": "etasbook.audit.checks",
    "etasbook.audit.screens": "etasbook.audit.remedies",
    "etasbook.branching.boundary": "etasbook.branching.correction",
    "etasbook.branching.censorship": "etasbook.branching.correction",
    "etasbook.branching.chain": "etasbook.branching.correction",
    "etasbook.branching.li2024": "etasbook.teaching.papers.li2024",
    "etasbook.branching.unseen": "etasbook.branching.fertility",
    "etasbook.catalogs.download": "etasbook.catalogs.datasets",
    "etasbook.detection.completeness:estimate_completeness": "etasbook:estimate_completeness",
    "etasbook.explore": "etasbook.teaching.explore",
    "etasbook.inference.waic": "etasbook.model.diagnostics",
    "etasbook.lesson": "etasbook.teaching.lesson",
    "etasbook.papers": "etasbook.teaching.papers",
    "etasbook.plots.branching:scenarios": "etasbook.teaching.papers.li2024_figures:scenarios",
    "etasbook.plots.branching:survey": "etasbook.teaching.papers.li2024_figures:survey",
    "etasbook.plots.diagrams.biases": "etasbook.teaching.diagrams",
    "etasbook.plots.diagrams.process": "etasbook.teaching.diagrams",
    "etasbook.plots.diagrams.space": "etasbook.teaching.diagrams",
    "etasbook.plots.diagrams.unseen": "etasbook.teaching.diagrams",
    "etasbook.plots.diagrams": "etasbook.teaching.diagrams",
    "etasbook.plots.sequences": "etasbook.teaching.papers.kamranzad",
    "etasbook.publish": "etasbook.teaching.publish",
    "etasbook.spacetime.csep": "etasbook.forecasting.csep",
    "etasbook.spacetime.ebrahimian": "etasbook.teaching.papers.ebrahimian",
    "etasbook.spacetime.evaluation": "etasbook.forecasting.evaluation",
    "etasbook.spacetime.forecasts": "etasbook.forecasting.forecasts",
    "etasbook.spacetime.triggering": "etasbook.spacetime.params",
    "etasbook.temporal.censoring": "etasbook.detection.censoring",
    "etasbook.temporal.comparison:forecast_counts": (
        "etasbook.forecasting.forecasts:forecast_counts"
    ),
    "etasbook.temporal.comparison:score_counts": "etasbook.forecasting.evaluation:score_counts",
    "etasbook.temporal.extended": "etasbook.temporal.params",
    "etasbook.temporal.incompleteness": "etasbook.detection.incompleteness",
    "etasbook.temporal.residuals": "etasbook.model.diagnostics",
}


def _moved_to(module: str) -> str | None:
    """Today's name of a module that has moved, by itself or with its package."""
    for old, new in ALIASES.items():
        if f"{module}.".startswith(f"{old}."):
            return new + module.removeprefix(old)
    return None


def _look_up(module: str, name: str) -> Any:
    """A name that `module` once had, or a submodule that has not been imported yet."""
    if f"{module}:{name}" in ALIASES:
        return pkgutil.resolve_name(ALIASES[f"{module}:{name}"])
    folder = vars(sys.modules[module]).get("__path__", [])
    if f"{module}.{name}" in ALIASES or PathFinder.find_spec(f"{module}.{name}", folder):
        return importlib.import_module(f"{module}.{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Loader(Loader):
    """Loads a module and has it answer to its old names; or puts one that moved in its place."""

    def __init__(self, source: Loader | None) -> None:
        self._source = source

    def exec_module(self, module: ModuleType) -> None:
        if self._source is None:
            today = importlib.import_module(str(_moved_to(module.__name__)))
            if any(old.startswith(f"{module.__name__}.") for old in ALIASES):
                vars(today).setdefault("__path__", [])  # a package that has become one module
            sys.modules[module.__name__] = today
        else:
            vars(module)["__getattr__"] = partial(_look_up, module.__name__)
            self._source.exec_module(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("etasbook."):
            return None
        if today := _moved_to(name):
            return importlib.util.find_spec(today) and ModuleSpec(name, _Loader(None))
        spec = PathFinder.find_spec(name, path)
        if spec is not None and spec.loader is not None:
            spec.loader = _Loader(spec.loader)
        return spec


sys.meta_path.insert(0, _Finder())

"""What a program can rely on in the installed package: its names, arguments, flags and JSON keys.

To record a release, run ``python tests/released/surface.py COMMIT.json`` with it installed.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path

import etasbook
from etasbook.cli import main

BOX = "--region 13.0,13.8,42.0,42.8"
DAY = "--at 2009-04-07 --until 2009-04-08 --sequences 20"
RUNS = {
    "fit": "fit laquila --m0 3 --censor 4.5,0.75",
    "fit with options": "fit laquila --m0 3.3 --censor blind --completeness 2009-01-01:3.4 "
    "--background varying --prior roughness=fixed:1 --own-productivity 6 --method laplace",
    "audit": "audit laquila --m0 3",
    "forecast": f"forecast laquila --m0 3.8 {BOX} {DAY}",
    "temporal forecast": f"forecast laquila --m0 3.5 {DAY} --method laplace",
    "aftershocks": "aftershocks laquila --at 2009-04-07 --sequences 100",
    "score": f"score laquila --m0 3.3 {BOX} --split 2009-04-12 --method mle --against=--taper",
    "branching": f"branching laquila --m0 2.9 {BOX} --catalogs 2",
    "fertility": f"branching laquila --m0 3.3 {BOX} --no-correction --fertility",
    "data": "data",
}


def output_of(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(line.split())
    return out.getvalue()


def flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", output_of(f"{command} --help"))))


def keys(value, prefix=""):
    if isinstance(value, dict):
        return [key for name in value for key in keys(value[name], f"{prefix}.{name}")]
    return keys(value[0], prefix) if isinstance(value, list) and value else [prefix]


def json_keys(run):
    return keys(json.loads(output_of(f"{RUNS[run]} --json")))


def arguments(thing):
    """Its arguments in order: * marks a keyword, and ? one that is optional."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    if any(p.name.startswith("_") for p in parameters):  # a result, which only the package makes
        return ""
    return " ".join(
        "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "?" * (p.default is not p.empty)
        for p in parameters
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    )


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [vars(base) for base in kind.__mro__ if base.__module__.startswith("etasbook")]
    return sorted(name for name in set(fields).union(*ours) if not name.startswith("_"))


def exported():
    """The module and name of everything in an ``__all__``."""
    walked = [module.name for module in pkgutil.walk_packages(etasbook.__path__, "etasbook.")]
    for path in ["etasbook", *walked]:
        if "._" not in path and "data." not in path:
            yield from ((path, name) for name in getattr(import_module(path), "__all__", []))


def in_the_book():
    """The module and name of everything that a page imports, uses or documents."""
    for page in sorted((Path(etasbook.__file__).parents[1] / "book").glob("*.md")):
        text = page.read_text("utf-8")
        yield from re.findall(r"auto(?:function|class):: (etasbook[\w.]*)\.(\w+)", text)
        for path, names in re.findall(r"^from (etasbook[\w.]*) import ([\w, ]+)", text, re.M):
            for words in map(str.split, names.split(",")):
                thing = pkgutil.resolve_name(f"{path}.{words[0]}")
                if inspect.ismodule(thing):
                    used = re.findall(rf"(?<![\w.]){words[-1]}\.(\w+)", text)
                    yield from ((f"{path}.{words[0]}", n) for n in used if hasattr(thing, n))
                else:
                    yield path, words[0]


def names():
    found, classes = {}, set()
    for path, name in [*exported(), *in_the_book()]:
        thing = getattr(import_module(path), name)
        found[f"{path}:{name}"] = arguments(thing)
        if inspect.isclass(thing) and thing not in classes and not issubclass(thing, Exception):
            classes.add(thing)
            for member in members(thing):
                found[f"{path}:{name}.{member}"] = arguments(getattr(thing, member, None))
    return found


if __name__ == "__main__":
    commands = re.findall(r"^    (\w+)", output_of("--help"), re.M)
    surface = {
        "names": names(),
        "flags": {command: " ".join(flags(command)) for command in commands},
        "keys": {run: " ".join(json_keys(run)) for run in RUNS},
    }
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=0) + "\n")

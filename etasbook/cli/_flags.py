"""Every command's flags, in a function named for the command.

Nothing here may import NumPy, pandas or a model: help and usage errors must not wait for them.
"""

import os
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path

# The keys of `fdsn.SERVICES`; a test keeps them in step.
SERVICES = ("usgs", "ingv", "geonet", "isc")

_SELECTION = {
    "m0": (float, "M", "the magnitude threshold"),
    "start": (str, "S", "a date or day; earlier events are history, and only trigger"),
    "end": (str, "E", "a date or day; later events are left out"),
    "region": (str, "W,E,S,N|FILE", "a box in degrees, or a polygon's vertices or GeoJSON"),
    "min-depth": (float, "KM", "leave out shallower events"),
    "max-depth": (float, "KM", "leave out deeper events"),
}


class _Join(Action):
    """Lets a second --columns add to the first, as the reader's errors suggest."""

    def __call__(self, _: object, args: Namespace, value: object, flag: object = None) -> None:
        args.columns = f"{args.columns},{value}" if args.columns else value


def add_catalog_arguments(parser: ArgumentParser) -> None:
    """Add CATALOG and the options of `read_catalog`."""
    parser.add_argument(
        "catalog", nargs="+", metavar="CATALOG", help="one or more files, or a dataset's name"
    )
    group = parser.add_argument_group("reading a file (needed only if an error asks for them)")
    add = group.add_argument
    add(
        "--columns",
        action=_Join,
        metavar="SPEC",
        help="ROLE=NAME,... or every column in order, '-' to skip",
    )
    add("--origin", metavar="DATE", help="the date from which numeric times count")
    add("--time-unit", dest="unit", help="of numeric times: days, seconds, years, spreadsheet...")
    add("--timezone", metavar="ZONE", help="of times with no offset: Europe/Rome, +09:00...")
    order = group.add_mutually_exclusive_group().add_argument
    for flag, value, month in (("--day-first", True, "April"), ("--month-first", False, "March")):
        order(
            flag,
            dest="day_first",
            action="store_const",
            const=value,
            help=f"03/04/2019 is in {month}",
        )
    add("--depth-unit", choices=["km", "m"], help="where the file does not say")
    add("--encoding", metavar="NAME", help="a code page such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--keep-all-types", action="store_const", const=True, help="keep blasts and the like")
    add("--skip-bad-rows", action="store_const", const=True, help="list and skip unreadable rows")


def add_selection_arguments(
    parser: ArgumentParser,
    *,
    required: Collection[str] = (),
    without: Collection[str] = (),
) -> None:
    """Add CATALOG with its flags, and those that choose events, named here without dashes."""
    add = parser.add_argument_group("choosing events").add_argument
    for name, (kind, metavar, text) in _SELECTION.items():
        if name not in without:
            add(f"--{name}", type=kind, metavar=metavar, required=name in required, help=text)
    add_catalog_arguments(parser)


def _add_results(parser: ArgumentParser, figure: str | None = None) -> None:
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="of the random draws (default: 0)")
    if figure:
        add("--plot", nargs="?", const=figure, metavar="FILE", help=f"save a figure ({figure})")
    add("--json", action="store_true", help="print one JSON object")


def _add_priors_and_censoring(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--priors", metavar="NAME", help="a named set of priors (default: broad)")
    add("--prior", action="append", default=[], metavar="SPEC", help="p=uniform:1,2 or alpha=beta")
    add("--censor", metavar="blind|G,H|auto", help="correct for events missed after larger ones")
    add("--censor-above", type=float, metavar="M", help="every event from M up is a mainshock")
    add("--completeness", metavar="DATE:M,...|auto", help="a threshold that changes over the years")


def fit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    methods = ["bayes", "laplace", "mle", "linearized"]
    add("--method", choices=methods, default="bayes", help="default: bayes")
    add("--bins", metavar="DELTA,GROWTH,N", help="the linearized fit's mesh (default: 0.1,1,8)")
    _add_priors_and_censoring(parser)
    add("--unseen-parents", action="store_true", help="let the missed events trigger too")
    add("--b", type=float, metavar="B", help="the b-value (default: estimated)")
    add("--background", choices=["constant", "varying"], default="constant", help="in time")
    add("--own-productivity", type=float, metavar="M", help="fit one for each event from M up")
    _add_results(parser, "fit.png")
    add("--save", metavar="FILE", help="save the fit as JSON, for forecast --fit or load_fit")
    add("--draws", metavar="FILE", help="save the posterior's draws as CSV")
    add_selection_arguments(parser, required=["m0"])


def audit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write an HTML report, and its notebook beside it")
    add("--twins", type=int, metavar="N", help="catalogs in the report's twin (default: up to 100)")
    _add_results(parser)
    add_selection_arguments(parser)


def aftershocks(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--mainshock", metavar="TIME", help="its time or date (default: the largest recent event)")
    add("--at", metavar="T", help="when the forecast is issued (default: at the last event)")
    add("--mmax", type=float, metavar="M", help="the largest magnitude (default: 9.5)")
    add("--sequences", type=int, default=4000, metavar="N", help="to simulate (default: 4000)")
    _add_results(parser, "aftershocks.png")
    add_selection_arguments(parser, without=["start", "end"])


def add_model_arguments(parser: ArgumentParser) -> None:
    """Add the flags that choose a model and fit it: space-time with --region, or else temporal."""
    group = parser.add_argument_group("the model (space-time with --region, or else temporal)")
    add = group.add_argument
    add("--method", choices=["bayes", "laplace", "mle"], help="default: bayes, or laplace if large")
    add("--background", metavar="KIND", help="smoothed, uniform, varying, or events per day")
    add("--crop", action="store_true", help="drop the events before --start")
    add("--mmax", type=float, metavar="M", help="the largest magnitude (default: at least 7.5)")
    add("--b", type=float, metavar="B", help="temporal: the b-value (default: estimated)")
    add("--unseen-parents", action="store_true", help="temporal: let missed events trigger too")
    add("--own-productivity", type=float, metavar="M", help="temporal: for each event from M up")
    add("--band", type=float, metavar="KM", help="events this far outside the region trigger too")
    add("--taper", action="store_true", help="let Omori's law die away, so that p may be below 1")
    add("--productivity", choices=["subcritical", "learn", "calculate"], help="how k is found")
    add("--kernel", choices=["magnitude", "simple"], help="whether its width grows with magnitude")
    add("--preset", choices=["ebrahimian"], help="that paper's method, priors and background")
    _add_priors_and_censoring(parser)


def forecast(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--at", required=True, metavar="T", help="the history ends and the forecast starts")
    add("--until", required=True, metavar="U", help="the forecast ends")
    add("--fit", metavar="FILE", help="forecast from this saved fit, and fit nothing")
    add("--save", metavar="FILE", help="save the fit as JSON")
    add("--sequences", type=int, default=1000, metavar="N", help="to simulate (default: 1000)")
    add("--max-events", type=int, default=10_000, metavar="N", help="in each (default: 10000)")
    add("--cell", type=float, metavar="DEGREES", help="of the map (default: 0.01 if it fits)")
    _add_results(parser, "forecast.png")
    add("--csep-grid", metavar="FILE.dat", help="save the map in CSEP's format")
    add("--csep-bin", type=float, metavar="M", help="its bins of magnitude (0.1; 0 for just one)")
    add("--csep-catalogs", metavar="FILE.csv", help="save the sequences in CSEP's format")
    add_model_arguments(parser)
    add_selection_arguments(parser, without=["end"])


def score(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--split", required=True, metavar="T", help="the fit ends and the scoring starts")
    _add_results(parser)
    add("--against", metavar="FLAGS", help="a second model's flags, as in --against='--taper'")
    add_model_arguments(parser)
    add_selection_arguments(parser, required=["m0"])


def branching(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--band", type=float, default=100, metavar="KM", help="of auxiliary events (default: 100)")
    add("--mmax", type=float, metavar="M", help="default: 0.5 above the largest event")
    add("--background", choices=["smoothed", "uniform"], default="smoothed", help="its shape")
    add("--integral", choices=["region", "plane"], default="region", help="of spatial kernels")
    add("--no-correction", action="store_true", help="stop at the apparent branching ratios")
    add("--fertility", action="store_true", help="estimate the smallest magnitude that triggers")
    add("--step", type=float, default=0.2, metavar="M", help="between cut-offs (default: 0.2)")
    add("--catalogs", type=int, default=20, metavar="N", help="simulated per ratio (default: 20)")
    add("--save", metavar="FILE", help="save the calibration as JSON")
    add("--declustered", metavar="FILE", help="save each event's probabilities and parent as CSV")
    _add_results(parser, "branching.png")
    add_selection_arguments(parser, required=["m0", "region"])


def data(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="datasets to fetch; none lists all")
    add("--to", metavar="FOLDER", help="a folder to fill for ETASBOOK_DATA (all, if none is named)")
    add("--json", action="store_true", help="print one JSON object")


def query(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("service", metavar="SERVICE", help=f"{', '.join(SERVICES)}, or a service's address")
    add("--start", required=True, metavar="DATE", help="first instant, in UTC")
    add("--end", required=True, metavar="DATE", help="end of the period, not included")
    add("--region", metavar="W,E,S,N", help="in degrees; may cross the 180th meridian")
    add("--min-magnitude", "--m0", type=float, metavar="M", help="the smallest magnitude")
    add("-o", "--output", required=True, metavar="FILE", help="the CSV file to write")
    add("--skip-bad-rows", action="store_true", help="list and skip unreadable rows")
    add("--timeout", type=float, default=120.0, metavar="SECONDS", help="per request (default 120)")
    add("--json", action="store_true", help="print one JSON object")


def build(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("pages", nargs="*", metavar="PAGE", help="build only these pages, such as laws")
    add(
        "-p",
        "--parameter",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a value in the page's parameters cell; may be repeated",
    )
    add("-o", "--output", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
    add("-j", "--jobs", type=int, metavar="N", help="pages run at once (default: one per core)")
    add("--strict", action="store_true", help="fail if a dataset or a ledger row is missing")
    add("--pdf", action="store_true", help="also typeset a PDF; needs xelatex and latexmk")
    add("--no-execute", action="store_true", help="render the text alone, to check its markup")
    add("--record", action="store_true", help="save the computed numbers in book/numbers.json")


def notebooks(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="where to write the notebooks")
    add("pages", nargs="*", metavar="PAGE", help="write only these pages, such as laws")
    add("--student", action="store_true", help="blank the solutions and keep their self-checks")
    add("--force", action="store_true", help="replace notebooks that have been edited")


def _add_secret(parser: ArgumentParser) -> None:
    secret = os.environ.get("ETASBOOK_SECRET")
    parser.add_argument(
        "--secret",
        default=secret,
        required=not secret,
        metavar="PHRASE",
        help="12 or more characters that only you know (default: $ETASBOOK_SECRET)",
    )


def assign(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("assignment", metavar="NAME", help="first-fit, hidden-flaw or next-week")
    add("students", type=Path, metavar="LIST", help="a text file with one student's name a line")
    add("folder", type=Path, metavar="DIR", help="where to make a folder for each student")
    _add_secret(parser)


def mark(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="holds the students' .json files, at any depth")
    add("-o", "--output", metavar="FILE", help="save the marks and hidden truths as CSV")
    _add_secret(parser)

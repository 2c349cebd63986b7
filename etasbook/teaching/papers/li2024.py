"""The published tables of Li et al. (2024), and the four scenarios behind them."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from etasbook._types import Seed, When
from etasbook.branching.correction import BoundaryLine, CensorshipCurve, Correction, boundary_line
from etasbook.branching.estimators import apparent
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike
from etasbook.errors import EtasError
from etasbook.spacetime.calibration import Calibration, calibrate
from etasbook.spacetime.geometry import area
from etasbook.spacetime.params import Triggering

_COLUMNS = {
    "1": "m0 p1 p2 plateau",
    "2": "m0 p1 p2 plateau",
    "3": "plateau q1 q2 n sigma",
    "S1": "area cutoff years n_events",
    "S2": "n_background phi log_K a log_d rho gamma log_c p log_tau log_D Q",
}

# One line per scenario. Table S2 heads its column of rho "1+ρ", and that of p "1+ω".
_TABLES = {
    "california": {
        "1": """4.6 -3.12e-9 1.31 0.69
                2.5 -6.00e-4 0.47 0.60
                4.6 -1.34e-9 1.35 0.80
                4.6 -4.10e-9 1.26 0.77""",
        "2": """4.1 -5.08e-7 0.95 0.66
                2.3 -8.79e-4 0.44 0.66
                4.1 -8.15e-7 0.90 0.68
                3.8 -1.19e-5 0.71 0.65""",
        "3": """0.66 0.83 0.17 0.72 0.0211
                0.66 0.83 0.18 0.72 0.0023
                0.68 0.83 0.17 0.74 0.0202
                0.65 0.81 0.18 0.71 0.0166""",
        "S1": "961240 3.5 38.80 8265",
        "S2": """2517.73 -6.73 -0.41 1.03 -0.39 0.69 1.34 -2.70 1.04 3.84 1.20 0.64
                 2894.03 -6.67 -0.50 1.11 -0.39 0.70 1.35 -2.69 1.04 3.20 1.20 0.68
                 2423.85 -6.75 -0.39 1.11 -0.40 0.70 1.36 -2.71 1.03 3.88 1.20 0.62
                 2772.60 -6.86 -0.39 1.05 -0.42 0.64 1.40 -2.69 1.03 3.90 1.20 0.54""",
    },
    "new-zealand": {
        "1": """3.2 -5.35e-5 0.65 0.78
                2.4 -8.72e-4 0.44 0.71
                3.2 -4.15e-5 0.67 0.85
                3.1 -6.56e-5 0.64 0.84""",
        "2": """3.4 -4.61e-5 0.64 0.70
                3.4 -4.46e-5 0.64 0.69
                3.3 -5.66e-5 0.62 0.70
                2.9 -1.84e-4 0.55 0.71""",
        "3": """0.70 0.85 0.16 0.76 0.0036
                0.69 0.85 0.16 0.75 0.0025
                0.70 0.85 0.16 0.76 0.0039
                0.71 0.85 0.17 0.77 0.0023""",
        "S1": "694460 4.0 33.94 9762",
        "S2": """3324.34 -6.41 -0.51 1.42 1.18 0.97 0.69 -2.21 1.14 3.58 2.02 1.03
                 3430.56 -6.40 -0.56 1.45 1.18 0.97 0.69 -2.21 1.14 3.28 2.00 1.00
                 3258.05 -6.42 -0.48 1.44 1.18 0.98 0.68 -2.22 1.14 3.63 2.04 1.03
                 3530.52 -6.62 -0.47 1.40 1.23 0.92 0.63 -2.24 1.13 3.61 1.97 0.83""",
    },
    "sichuan-yunnan": {
        "1": """2.9 -2.43e-4 0.52 0.59
                2.5 -5.98e-4 0.47 0.61
                2.6 -2.46e-4 0.56 0.82
                2.9 -1.40e-4 0.59 0.83""",
        "2": """1.3 -4.84e-3 0.33 0.74
                1.5 -3.44e-3 0.36 0.73
                1.1 -5.23e-3 0.33 0.79
                1.0 -2.01e-3 0.39 0.80""",
        "3": """0.74 0.74 0.25 0.80 0.0027
                0.73 0.74 0.25 0.79 0.0025
                0.79 0.73 0.25 0.83 0.0022
                0.80 0.73 0.25 0.84 0.0031""",
        "S1": "781240 3.0 23.63 9163",
        "S2": """3012.10 -6.35 -0.54 0.95 1.20 2.48 0.54 -3.01 0.88 2.83 1.70 0.79
                 3049.79 -6.34 -0.57 1.00 1.20 2.49 0.54 -3.03 0.87 2.79 1.69 0.79
                 2588.77 -6.42 -0.38 0.91 1.19 2.31 0.53 -3.00 0.89 3.00 1.90 0.87
                 2966.04 -6.56 -0.37 0.90 1.19 2.03 0.49 -3.05 0.86 3.03 1.81 0.59""",
    },
}


def published(table: str) -> pd.DataFrame:
    """Table "1", "2", "3", "S1" or "S2" as published, by region and scenario.

    Examples
    --------
    >>> float(published("3").loc["california", "n"][1])
    0.72
    """
    if table not in _COLUMNS:
        raise EtasError(f"the paper's tables are {', '.join(_COLUMNS)}, not {table!r}")
    rows = {
        (region, scenario): [float(number) for number in line.split()]
        for region, tables in _TABLES.items()
        for scenario, line in enumerate(tables[table].splitlines(), 1)
    }
    index = pd.MultiIndex.from_tuples(rows, names=["region", "scenario"])
    return pd.DataFrame(list(rows.values()), index, _COLUMNS[table].split())


def published_law(region: str, scenario: int) -> Triggering:
    """A row of Table S2 in the book's notation, reading its "a" as alpha in natural units."""
    if (region, scenario) not in (table := published("S2")).index:
        raise EtasError(f"Table S2 has scenarios 1 to 4 of {', '.join(_TABLES)}")
    row = table.loc[region, scenario].to_dict()
    return Triggering(
        m0=float(published("S1").loc[region, 1]["cutoff"]),
        k=10 ** row["log_K"],
        alpha=row["a"],
        c=10 ** row["log_c"],
        p=row["p"],
        tau=10 ** row["log_tau"],
        d=10 ** (row["log_d"] / 2),
        gamma=row["gamma"] / 2,
        q=1 + row["rho"],
    )


def scenarios(
    catalog: Catalog, *, region: RegionLike, outer: RegionLike, start: When, **options: Any
) -> dict[int, Calibration]:
    """The calibrations of the paper's Section 5.1, by scenario.

    1: auxiliary events both before `start` and between `region` and `outer`. 2: only the latter.
    3: only the former. 4: `outer` is the primary region. The options are those of `calibrate`.
    """
    catalog = catalog.select(region=outer)
    first = calibrate(catalog, region=region, start=start, band=math.inf, **options)
    options |= {"start": start, "guess": first}
    return {
        1: first,
        2: calibrate(catalog.select(start=start), region=region, band=math.inf, **options),
        3: calibrate(catalog, region=region, band=0, **options),
        4: calibrate(catalog, region=outer, band=0, **options),
    }


def by_integral(
    name: str, over_region: Mapping[int, Calibration], over_plane: Mapping[int, Calibration]
) -> pd.DataFrame:
    """Eq 6 by scenario, for both integrals of the kernels, beside the plateau of Table 1."""
    columns = {
        label: {scenario: apparent(fit)["formula"] for scenario, fit in fits.items()}
        for label, fits in [("over the region", over_region), ("over the plane", over_plane)]
    }
    plateau = published("1").loc[_region(name), "plateau"]
    return pd.DataFrame(columns).assign(published=plateau).rename_axis("scenario")


def published_line(name: str, fit: Calibration, *, n_catalogs: int, rng: Seed) -> BoundaryLine:
    """Fig 4 from the published law and number of events, in the setting of a calibration.

    That gives the region, period, background map and auxiliary events. The paper states neither b
    nor mmax; they are taken as 1 and 8.5.
    """
    return boundary_line(
        published_law(name, 1),
        fit.background,
        b=1,
        mmax=8.5,
        n_events=float(published("S1").loc[name, 1]["n_events"]),
        start=fit.start,
        end=fit.end,
        history=fit.events.select(~fit.primary),
        n_catalogs=n_catalogs,
        rng=rng,
    )


def side_by_side(
    name: str, fits: Mapping[int, Calibration], corrections: Mapping[int, Correction]
) -> dict[str, pd.DataFrame]:
    """Each `published` table for one region, with the rows that these results would give it.

    The tables are indexed by source, ``"published"`` or ``"ours"``, and scenario.
    """
    name = _region(name)
    rows = {scenario: _rows(fits[scenario], corrections[scenario]) for scenario in fits}
    tables = {}
    for table in _COLUMNS:
        theirs = published(table).loc[name]
        ours = pd.DataFrame([rows[s][table] for s in theirs.index], theirs.index, theirs.columns)
        tables[table] = pd.concat({"published": theirs, "ours": ours}, names=["source"])
    return tables


def _region(name: str) -> str:
    if name not in _TABLES:
        raise EtasError(f"the paper's regions are {', '.join(_TABLES)}, not {name!r}")
    return name


def _rows(fit: Calibration, correction: Correction) -> dict[str, list[float]]:
    law, background, days = fit.triggering, fit.background, fit.end - fit.start
    curves = {"1": CensorshipCurve.fit(correction.table, "formula"), "2": correction.curve}
    line, km2, count = correction.line, area(background.region), float(fit.p_background.sum())
    log = math.log10
    return {
        **{table: [c.m0, c.p1, c.p2, c.plateau] for table, c in curves.items()},
        "3": [correction.curve.plateau, line.q1, line.q2, correction.n, correction.sigma],
        "S1": [km2, law.m0, days / 365.25, float(fit.primary.sum())],
        "S2": [
            *(count, log(count / km2 / days), log(law.k), law.alpha, 2 * log(law.d), law.q - 1),
            *(2 * law.gamma, log(law.c), law.p, log(law.tau), log(background.D), background.Q),
        ],
    }

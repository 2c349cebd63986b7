"""Simulated catalogs with a known branching ratio and smallest fertile magnitude.

The other `li_` studies share them. Each defect is something that the fitted model lacks.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import etasbook as eb
from etasbook import branching
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.params import Triggering

BOX, DAYS, ALONG = (10, 14, 40, 44), 3650.0, np.linspace(0, 1, 60)
FAULT = BackgroundMap(BOX, 1, 10.5 + 3 * ALONG, 42 + 1.5 * np.sin(5 * ALONG), np.ones(60), 10, 1)
LAW = Triggering(3, k=1, alpha=1, c=0.005, p=1.1, tau=1000, d=1, gamma=0.5, q=1.7)
DEFECTS = ("long ruptures", "rough background", "magnitude errors", "swarms")
KM = 111.2  # in a degree of latitude


def fault(rng, n=0.7, fertile=3.0, alpha=1.0, defect="none"):
    """The calibration of ten years on a winding fault: about 1,100 events from magnitude 3."""
    law, background = replace(LAW, alpha=alpha), replace(FAULT, rate=0.3)
    events = world(rng, law, background, n, fertile, defect, b=1, mmax=7, period=(-1000, DAYS))
    return calibrate(events, m0=3, region=BOX, start=0, end=DAYS)


def world(rng, law, background, n, fertile, defect, *, b, mmax, period):
    """Events from the cut-off `law.m0` up. `background.rate` is that of all of them, per day."""
    defects = DEFECTS if defect == "all four" else [defect]
    rate = (1 - n) * background.rate * 10 ** (b * (law.m0 - fertile))
    if "rough background" in defects:  # 200 patches, 300 m wide, of very unequal strength
        patches = background.sample(200, rng)
        background = BackgroundMap(background.region, 1, *patches, rng.lognormal(0, 1, 200), 0.3, 2)
    lowest = min(fertile, law.m0 - 0.4 * ("magnitude errors" in defects))
    truth = law.with_threshold(fertile)
    truth = replace(truth, k=n * truth.k / branching.formula(truth, b=b, mmax=mmax))
    events = branching.simulate(
        truth,
        replace(background, rate=rate),
        GutenbergRichter(lowest, b, mmax),
        start=period[0],
        end=period[1],
        rng=rng,
        max_events=3_000_000,
    )
    if defect == "none":
        return events.select(min_magnitude=law.m0)
    table = events.to_pandas()
    if "long ruptures" in defects:
        table = move(table, along_ruptures(table, rng))
    if "swarms" in defects:
        table = move(table, into_swarms(table, rng, size=round(10 * 10 ** (b * (law.m0 - lowest)))))
    if "magnitude errors" in defects:
        table["magnitude"] += rng.normal(0, 0.1, len(table))
    table = table[table["latitude"].abs() < 89].copy()
    table["longitude"] = (table["longitude"] + 180) % 360 - 180
    return eb.Catalog(table.sort_values("time")).select(min_magnitude=law.m0)


def along_ruptures(table, rng):
    """New places for the children of each M5 and up: on a line through it, give or take 1 km.

    The line is 13 km long for an M6 and 49 km for an M7, and has a random direction.
    """
    parent = table["parent"].to_numpy()
    moved = (parent >= 0) & (table["magnitude"].to_numpy()[parent] >= 5)
    parents = table.iloc[parent[moved]]
    length = 10 ** (-2.44 + 0.59 * parents["magnitude"].to_numpy())
    direction = np.exp(2j * np.pi * rng.random(len(table)))[parent[moved]]
    before = rng.random(len(table))[parent[moved]]  # the part of the rupture behind the epicenter
    along = length * (rng.random(len(parents)) - before)
    km = direction * (along + 1j * rng.normal(0, 1, len(parents)))
    return beside(parents, km).set_axis(table.index[moved])


def into_swarms(table, rng, size):
    """New times and places for a fifth of the background: in bursts of 5 days and 2 km."""
    founders = table[table["generation"] == 0]
    moved = founders.sample(frac=0.2, random_state=rng)
    centers = moved.iloc[rng.integers(max(len(moved) // size, 1), size=len(moved))]
    km = rng.normal(0, 2, len(moved)) + 1j * rng.normal(0, 2, len(moved))
    time = centers["time"].to_numpy() + rng.uniform(0, 5, len(moved))
    return beside(centers, km).assign(time=time).set_axis(moved.index)


def beside(events, km):
    """The places that lie `km` from the events: east is real, and north imaginary."""
    east = km.real / KM / np.cos(np.radians(events["latitude"]))
    places = {
        "longitude": events["longitude"] + east,
        "latitude": events["latitude"] + km.imag / KM,
    }
    return pd.DataFrame(places)


def move(table, new):
    """The table with the values in `new`. Each moved event takes its descendants along."""
    old, parent = table[new.columns].to_numpy(), table["parent"].to_numpy()
    own = (new - table.loc[new.index, new.columns]).reindex(table.index, fill_value=0.0)
    shift = own.to_numpy().copy()
    for generation in range(1, table["generation"].max() + 1):
        rows = (table["generation"] == generation).to_numpy()
        shift[rows] += shift[parent[rows]]
    return table.assign(**dict(zip(new.columns, (old + shift).T, strict=True)))

"""The ledger rows that the three regions of Li et al. (2024) share, judged by one rule.

A table agrees if, in all four scenarios, every value is within its tolerance of the published one.
"""

import numpy as np

from etasbook import branching
from etasbook.teaching import lesson

#: Absolute, in each table's own units. Table S1 is compared by ratios, to 10%.
TOLERANCES = {
    "1": {"plateau": 0.05, "m0": 0.5},
    "2": {"plateau": 0.05, "m0": 0.5},
    "3": {"n": 0.05, "q1": 0.05, "q2": 0.05},
    "S2": dict.fromkeys(
        ["phi", "log_K", "a", "log_d", "rho", "gamma", "log_c", "p", "log_tau", "log_D", "Q"], 0.2
    ),
    "S1": dict.fromkeys(["area", "cutoff", "years", "n_events"], 0.1),
}


def misses(tables, name):
    """The columns of a table that are out of tolerance in some scenario."""
    ours, theirs = tables[name].loc["ours"], tables[name].loc["published"]
    gaps = (ours / theirs - 1 if name == "S1" else ours - theirs).abs().max()
    return [column for column, limit in TOLERANCES[name].items() if not gaps[column] <= limit]


def enter_table(title, tables, name, reason):
    """The row of a table. `reason` is used if it differs."""
    columns = list(TOLERANCES[name])
    ours, theirs = (tables[name].loc[(source, 1), columns] for source in ("ours", "published"))
    row = {"published": theirs, "ours": ours}
    what = f"{title}: scenario 1 is shown"
    if failed := misses(tables, name):
        verdict = f"Out of tolerance: {', '.join(failed)}. {reason}"
        lesson.differs("li", f"Table {name}", what, **row, reason=verdict)
    else:
        limits = 0.1 * theirs if name == "S1" else TOLERANCES[name]
        lesson.agrees("li", f"Table {name}", what, **row, tolerance=limits)


def enter_sweep(title, fit, over_plane, correction):
    """The rows of Figs 2 and 3."""
    counting, first = correction.table["counting"], correction.table.iloc[0]
    estimates = first[["formula", "empirical", "counting", "mean_variance"]].astype(float)
    lesson.holds(
        "li",
        "Fig 2",
        f"{title}: the mean and variance give the largest $n$ at the lowest cut-off, and counting "
        "falls from there",
        published="both",
        ours=f"{estimates.max():.2f}; {counting.iloc[0]:.2f} to {counting.iloc[-1]:.2f}",
        check=estimates.idxmax() == "mean_variance" and counting.iloc[-1] < counting.iloc[0] - 0.05,
    )

    what = f"{title}: the empirical estimate is clearly the lowest"
    row = {"published": "well below formula and counting", "ours": estimates}
    if estimates["empirical"] < estimates.drop("empirical").min() - 0.05:
        lesson.holds("li", "Fig 2", what, **row, check=True)
    else:
        plane, law = branching.apparent(over_plane), fit.triggering
        excess = fit.events.magnitude[fit.primary] - law.m0
        mixed = law.k * np.exp(law.alpha / np.log(10) * excess).mean()
        reason = (
            f"Cause not established. Integrals over the plane give {plane['empirical']:.2f}, but "
            f"take the formula to {plane['formula']:.2f} too. The base-10 exponent used as a "
            f"natural one in Eq 7 would give {mixed:.2f}: a conjecture."
        )
        lesson.differs("li", "Fig 2", what, **row, reason=reason)

    what = f"{title}: the counting sweep bends as Eq 15 does"
    row = {"published": "$p_2$ of 0.33 or more", "ours": {"p2": correction.curve.p2}}
    if correction.curve.p2 >= 0.33:
        lesson.holds("li", "Fig 3", what, **row, check=True)
    else:
        relaxed = branching.CensorshipCurve.fit(correction.table, min_p2=0.1)
        reason = (
            "Our sweep falls from its first point, and the fit ends at our floor on $p_2$. "
            f"Lowering that to 0.1 moves the plateau from {correction.curve.plateau:.2f} to "
            f"{relaxed.plateau:.2f}."
        )
        lesson.differs("li", "Fig 3", what, **row, reason=reason)

"""How far the estimates move when one defensible choice is made otherwise."""

import contextlib
import math
from typing import Any

import numpy as np
import pandas as pd

from etasbook._words import listed, number
from etasbook.audit.remedies import BLIND_GAIN, ModelSearch, largest_shocks
from etasbook.errors import EtasError
from etasbook.inference.results import Posterior
from etasbook.temporal.params import NAMES

OPENING_SHIFT = 0.1  # the fraction by which a missing mainshock must move some estimate
FEW_EVENTS = 50  # below this a test that finds nothing says little
_RAISES = (0.3, 0.6)  # of the threshold: each leaves about half of the events
_FEWEST_EVENTS = 100


def shifts(before: Posterior, after: Posterior) -> pd.DataFrame:
    """Each estimate before and after a correction, and the move in standard deviations.

    The standard deviation is that of `after`; mu, K and c are compared on a logarithmic scale.
    """
    table = pd.DataFrame({"before": vars(before.params), "after": vars(after.params)})
    table = table.loc[list(NAMES)]
    for name, (old, new) in table.iterrows():
        scale = np.log if name in ("mu", "K", "c") else np.asarray
        table.loc[name, "sigmas"] = (scale(new) - scale(old)) / scale(after.draws[name]).std()
    return table


def moves(shifts: pd.DataFrame) -> str:
    """Each parameter's move, the largest first."""
    order = shifts["sigmas"].abs().sort_values(ascending=False).index
    parts = [
        f"{name} from {number(row.before, 3)} to {number(row.after, 3)}"
        for name, row in shifts.loc[order].iterrows()
    ]
    return listed(parts)


def opening_matters(search: ModelSearch, n: int) -> bool:
    """Whether the fit changes when its first n events become history.

    Any long catalog begins amid the tails of earlier sequences, and few are the worse for it.
    """
    fit, model = search.detected, search.detected.model
    if model.n_events < 2 * n + FEW_EVENTS or (start := model.events.time[n]) >= model.end:
        return True
    moved = shifts(fit, search.refit(fit, start=start))
    return bool((moved["after"] / moved["before"] - 1).abs().max() > OPENING_SHIFT)


def alternatives(search: ModelSearch) -> pd.DataFrame:
    """The ``estimate``, ``lower`` and ``upper`` of each parameter under each choice.

    Models that the data reject, such as the standard one where events are missing, are left out.
    """
    best, model = search.best, search.best.model
    changes: dict[str, dict[str, Any]] = {}
    for remedy, name in (("curve", "a curve m_c(t)"), ("blind", "a blind time")):
        if (trial := search.tried(remedy)) and not trial.kept and trial.gain > BLIND_GAIN:
            changes[f"with {name}"] = {"censoring": trial.fit.model.censoring}
    if not search.kept("shocks") and (least := largest_shocks(model)) is not None:
        changes["with own productivities"] = {"own_productivity": least}
    for step in _RAISES:
        m0 = round(model.window.lowest + max(step, model.window.step), 6)
        if len(model.events.select(min_magnitude=m0)) >= _FEWEST_EVENTS:
            changes[f"from M{m0:g}"] = {"m0": m0}
    tables = {"recommended": _comparable(best, best)}
    for name, options in changes.items():
        with contextlib.suppress(EtasError):  # a curve can leave too few events
            tables[name] = _comparable(search.refit(best, **options), best)
    return pd.concat(tables, names=["choice", "parameter"])


def _comparable(fit: Posterior, best: Posterior) -> pd.DataFrame:
    """Its intervals, with mu and K carried to the threshold of `best` by Gutenberg and Richter."""
    draws = pd.concat([pd.DataFrame([vars(fit.params)]), fit.draws])[list(NAMES)]
    if fit.model.m0 != best.model.m0:
        b = vars(fit.params).get("b") or fit.model.b
        more = 10 ** (b * (fit.model.window.lowest - best.model.window.lowest))
        smaller = math.e ** (-draws["alpha"] * (fit.model.m0 - best.model.m0))
        draws = draws.assign(mu=draws["mu"] * more, K=draws["K"] * more * smaller.to_numpy())
    lower, upper = draws.iloc[1:].quantile([0.025, 0.975]).to_numpy()
    return pd.DataFrame({"estimate": draws.iloc[0], "lower": lower, "upper": upper})

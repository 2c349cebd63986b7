"""An audit: the choices made, the five verdicts, and the recommended fit."""

import html
import numbers
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from etasbook._progress import progress
from etasbook._types import Seed, When
from etasbook._words import listed, wrap
from etasbook.audit import checks, choices, command, sensitivity
from etasbook.audit.checks import Check
from etasbook.audit.remedies import RECENT, ModelSearch, changing_completeness
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import require_catalog
from etasbook.detection.censoring import Censoring
from etasbook.detection.incompleteness import estimate_censoring
from etasbook.errors import EtasError
from etasbook.inference.results import Posterior
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import NAMES


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """What `audit_catalog` found. The fit to use is `recommended`.

    Attributes
    ----------
    catalog
        The catalog as it was given.
    proposed
        For each of ``m0``, ``start`` and ``end`` that was not given, why it was chosen.
    checks
        A `Check` for each of ``incompleteness``, ``background``, ``magnitude_range``, ``history``
        and ``residuals``.
    model, fit
        For work that must keep to five parameters and one threshold: that model, censored by a
        curve m_c(t) if one was found, and Laplace's approximation to its posterior. Unless the
        start was given, it leaves out any early years that lack small events.
    shifts
        Each estimate ``before`` and ``after`` the recommended correction for incompleteness, and
        the move in standard deviations (``sigmas``); None if there was nothing to correct.
    source
        The words that stand for the catalog in `command`.
    """

    catalog: Catalog
    proposed: Mapping[str, str]
    checks: Mapping[str, Check]
    model: TemporalETAS
    fit: Posterior
    shifts: pd.DataFrame | None
    source: str = field(default="CATALOG", kw_only=True)
    _search: ModelSearch | None = field(default=None, kw_only=True)

    @cached_property
    def _found(self) -> ModelSearch:
        return self._search or ModelSearch(self.catalog, self.fit, None, seed=0)

    @property
    def recommended(self) -> Posterior:
        """Laplace's approximation for the model with every remedy that the data call for.

        ``recommended.model.sample`` gives the exact posterior.
        """
        return self._found.best

    @property
    def command(self) -> str:
        """The command that makes the recommended fit."""
        flags = command.flags(self.recommended, self.catalog, self._found.seed)
        return f"etasbook fit {self.source} {shlex.join(flags)}"

    @property
    def comparison(self) -> pd.DataFrame:
        """Every model that was tried: its ``events``, ``gain``, estimates, and if it was ``kept``.

        The gain in log-likelihood is that of its last remedy, on the same events. A curve drops
        events from the fit, so it and a competing blind time are scored on all the magnitudes.
        """
        rows = {
            command.describe(trial.fit.model): {
                "events": trial.fit.model.n_events,
                "gain": trial.gain,
                **{name: vars(trial.fit.params)[name] for name in NAMES},
                "kept": trial.kept and (trial.remedy != "none" or trial.fit is self.recommended),
            }
            for trial in self._found.trials
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """Estimates and 95% intervals with one defensible choice changed, fitted when asked for.

        The choices are the other rule for missing events, own productivities, and thresholds 0.3
        and 0.6 higher, from which mu and K are scaled back to m0.
        """
        return sensitivity.alternatives(self._found)

    @property
    def spread(self) -> pd.DataFrame:
        """Each recommended interval beside the ``least`` and ``most`` of the `alternatives`.

        They ``disagree`` if the interval of any of them leaves out the recommended estimate.
        """
        table = self.alternatives
        best, estimates = table.loc["recommended"], table["estimate"].groupby("parameter")
        middle = best["estimate"].reindex(table.index, level="parameter")
        apart = (middle < table["lower"]) | (middle > table["upper"])
        apart.loc["recommended"] = False
        disagree = apart.groupby("parameter").any()
        return best.assign(least=estimates.min(), most=estimates.max(), disagree=disagree)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading the catalog, and the cautions of the recommended fit."""
        return (*self.catalog.notes, *self.recommended.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The verdicts and the recommended fit as plain values, with dates if there are any."""
        model, dated = self.recommended.model, self.catalog.origin is not None
        keys = ("flagged", "corrected", "status", "message", "remedy", "chapter", "evidence")
        tried = self.comparison.astype(object).where(self.comparison.notna(), None)
        return {
            "m0": model.m0,
            "start": self.catalog.to_dates(model.start).isoformat() if dated else model.start,
            "end": self.catalog.to_dates(model.end).isoformat() if dated else model.end,
            "proposed": dict(self.proposed),
            "n_events": model.n_events,
            "n_history": model.n_history,
            "n_censored": model.n_censored,
            "checks": {
                name: {key: getattr(check, key) for key in keys}
                for name, check in self.checks.items()
            },
            "recommended": command.describe(model),
            "command": self.command,
            "censoring": self._censoring(),
            "parameters": self.recommended.summary().to_dict("index"),
            "shifts": None if self.shifts is None else self.shifts.to_dict("index"),
            "comparison": tried.reset_index(names="model").to_dict("records"),
            "alternatives": self.alternatives.reset_index().to_dict("records"),
            "spread": self.spread.to_dict("index"),
            "warnings": list(self.warnings),
        }

    def _censoring(self) -> dict[str, Any] | None:
        """The recommended rule. G and H are given wherever a curve was found, even if it lost."""
        found, chosen = self._found, self.recommended.model.censoring
        rule = next((name for name in ("blind", "curve", "table") if found.kept(name)), None)
        if rule is None:
            return None
        curve = trial.fit.model.censoring if (trial := found.tried("curve")) else None
        return {
            "rule": "completeness" if rule == "table" else rule,
            **{name: getattr(curve, name, None) for name in ("G", "H", "b", "above")},
            "completeness": chosen.to_dict().get("completeness"),
        }

    def _choices(self) -> list[str]:
        model, when = self.recommended.model, self.catalog.format_time
        values = {
            "m0": f"Threshold: M{model.m0:g}",
            "start": f"Start: {when(model.start)}",
            "end": f"End: {when(model.end)}",
        }
        return [
            f"{text}, proposed ({self.proposed[key]})."
            if key in self.proposed
            else f"{text}, as given."
            for key, text in values.items()
        ]

    def _headline(self) -> str:
        model, name = self.recommended.model, f"{self.catalog.name}: " * bool(self.catalog.name)
        flagged = sum(check.flagged for check in self.checks.values())
        corrected = sum(check.corrected for check in self.checks.values())
        history = f", with {model.n_history:,} more as history" if model.n_history else ""
        return (
            f"{name}{flagged} of {len(self.checks)} checks flagged"
            f"{f', and the recommended fit corrects {corrected} of them' * (corrected > 0)}. "
            f"{model.n_events:,} of the {len(self.catalog):,} events are fitted{history}."
        )

    @property
    def advice(self) -> str:
        """What the `spread` means for someone who quotes the recommended fit."""
        others = list(self.alternatives.index.unique("choice"))[1:]
        if not others:
            return "There are too few events to try other models or thresholds."
        refitted = f"The model was refitted {listed(others)}."
        if unsettled := list(self.spread.index[self.spread["disagree"]]):
            return (
                f"{refitted} For {listed(unsettled)} these disagree with the recommended fit by "
                "more than their own intervals allow: quote the range, not the interval alone."
            )
        return f"{refitted} Every one of their intervals holds the recommended estimate."

    def __repr__(self) -> str:
        def text(table: pd.DataFrame) -> str:
            plain = table.rename_axis(None).to_string(float_format="{:.3g}".format, na_rep="")
            return plain.replace(" True", "  yes").replace("False", "   no")

        parts = ["\n".join([self._headline(), *map(wrap, self._choices())])]
        parts += map(repr, self.checks.values())
        if len(self.comparison) > 1:
            shown = self.comparison.drop(columns=["mu", "K"]).round({"gain": 0})
            shown["gain"] = shown["gain"].map("{:.0f}".format, na_action="ignore")
            parts.append(
                f"The models tried, with each remedy's gain in log-likelihood:\n{text(shown)}"
            )
        parts.append(
            f"The recommended fit ({command.describe(self.recommended.model)}): its 95% intervals, "
            f"and the\nleast and most across defensible models and thresholds:\n{text(self.spread)}"
        )
        cautions = [f"Warning: {warning}" for warning in self.recommended.warnings]
        parts[-1] = "\n".join([parts[-1], *map(wrap, [self.advice, *cautions])])
        parts.append(f"To make it (leave out --method for the exact posterior):\n  {self.command}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        chosen = "".join(f"<li>{html.escape(choice)}</li>" for choice in self._choices())
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.catalog.notes)
        rows = "".join(
            f'<tr class="{check.status}"><td>'
            f'<b class="status">{check.verdict.capitalize()}</b></td>'
            f'<td style="text-align: left"><b>{check.question}</b> '
            f"{html.escape(check.message.partition('. ')[0].rstrip('.'))}.</td></tr>"
            for check in self.checks.values()
        )
        return (
            f'<div><p>{html.escape(self._headline())}</p><table class="verdicts">{rows}</table>'
            f"<ul>{chosen}{notes}</ul><p>The recommended fit: "
            f"<code>{html.escape(self.command)}</code></p></div>"
        )


@progress("auditing")
def audit_catalog(
    catalog: Catalog,
    m0: float | None = None,
    start: When | None = None,
    end: When | None = None,
    *,
    rng: Seed,
    source: str = "CATALOG",
) -> Audit:
    """Check whether a catalog can support a fit of the temporal model, and recommend one.

    Remedies are tried from cause to effect: for missing events, for large shocks that are unlike
    the small ones, and for a background that varies. Each is kept only if the data call for it.

    Parameters
    ----------
    m0, start, end
        The threshold and the window, as for `TemporalETAS`. Those left out are proposed, and
        listed in the result's `proposed`.
    source
        The words that stand for the catalog in the printed command, such as a file's name.
    """
    if not len(require_catalog(catalog)):
        raise EtasError("an audit needs a Catalog with events in it, such as read_catalog returns")
    stream, proposed = np.random.default_rng(rng), {}
    seed = int(rng) if isinstance(rng, numbers.Integral) else int(stream.integers(10_000))
    if m0 is None:
        window = catalog.select(start=start, end=end)
        m0, proposed["m0"] = choices.propose_threshold(window if len(window) else catalog)
    given, first = TemporalETAS(catalog, m0, start, end), start
    if start is None:
        first, proposed["start"] = choices.first_day(given.catalog, m0)
    if end is None:
        end, proposed["end"] = choices.propose_end(given.events, m0)
    whole = simple = TemporalETAS(catalog, m0, first, end)
    table = changing_completeness(whole)
    if start is None:
        later, reason = choices.propose_start(given.catalog, m0)
        simple = TemporalETAS(catalog, m0, later, end)
        if table is None:
            whole, proposed["start"] = simple, reason

    search = ModelSearch(catalog, whole.laplace(rng=seed), table, seed)
    curve = _curve(simple, search)
    fit = search.standard
    if curve is not None or simple.start != whole.start:
        fit = search.refit(fit, start=simple.start, censoring=curve)
    shifts = None
    if search.detected is not search.standard:
        shifts = sensitivity.shifts(search.standard, search.detected)
    verdicts = [
        checks.incompleteness(search, shifts),
        checks.background(search),
        checks.magnitude_range(search),
        checks.history(search),
        checks.residuals(search),
    ]
    by_name = {check.name: check for check in verdicts}
    return Audit(catalog, proposed, by_name, fit.model, fit, shifts, source=source, _search=search)


def _curve(model: TemporalETAS, search: ModelSearch) -> Censoring | None:
    """m_c(t) after the largest event. Old history is left out, as its completeness may differ."""
    if not (search.tried("curve") or search.tried("table")):
        return None
    recent = model.catalog.select(start=model.start - RECENT)
    curve = estimate_censoring(recent, model.m0).censoring
    if curve is not None and len(recent) < len(model.catalog):
        return replace(curve, above=float(recent.magnitude.max()))
    return curve

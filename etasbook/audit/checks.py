"""The five checks: each turns measurements into a verdict in plain words.

The limits below say how much is too much. The chapter on the audit gives the reason for each, and
its tests measure how often each catches a defect and how often it raises a false alarm. No remedy
asks for a shorter window, so that none can contradict those that ask for a longer one.
"""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from etasbook._words import counted, duration, listed, number, p_value, wrap
from etasbook.audit import command, sensitivity, statistics
from etasbook.audit.remedies import CLEAR_GAIN, ModelSearch, largest_shocks, shock_p_value
from etasbook.audit.sensitivity import FEW_EVENTS, moves
from etasbook.detection.blind import SECONDS_PER_DAY
from etasbook.errors import find_caution
from etasbook.inference.priors import Fixed
from etasbook.inference.results import Posterior

MU_FACTOR = 3.0  # the most that mu's 95% interval may span
MU_FACTOR_UNSEEN = 2.0  # the same, where the background is hardly seen directly
QUIET_EVENTS = 15  # enough to count a rate to within 50%
ALPHA_WIDTH = 0.5  # of alpha's 95% interval: a factor e in productivity, two magnitudes away
HISTORY_SHARE = 0.05  # of the window's events, triggered directly from before it
OPENING_GAIN = 5.0  # in log-likelihood, for a parent with two free parameters

_MEND_THE_WINDOW = (
    "Look for a wrong date or a gap in recording, and keep the window to a period that the catalog "
    "covers."
)
_QUESTIONS = {
    "incompleteness": ("Are small events missing?", "censorship"),
    "background": ("Is the background steady, and well known?", "run-in"),
    "magnitude_range": ("Can these magnitudes determine alpha?", "k-alpha"),
    "history": ("Do events before the window still matter?", "run-in"),
    "residuals": ("Does the model fit?", "likelihood"),
}


@dataclass(frozen=True, repr=False)
class Check:
    """One verdict.

    Attributes
    ----------
    flagged
        Whether the defect was found.
    message, remedy
        What was found, and what to do about it. Only a flagged check has a remedy.
    evidence
        The numbers behind the verdict.
    conclusive
        False if nothing was found, but the catalog is too small for that to mean much.
    corrected
        Whether the recommended fit deals with all that was found.
    """

    name: str
    flagged: bool
    message: str
    remedy: str = ""
    evidence: Mapping[str, float] = field(default_factory=dict)
    conclusive: bool = True
    corrected: bool = False

    @property
    def question(self) -> str:
        """What the check asks."""
        return _QUESTIONS[self.name][0]

    @property
    def chapter(self) -> str:
        """The page of the book that explains it."""
        return "swarms" if self.evidence.get("roughness") else _QUESTIONS[self.name][1]

    @property
    def status(self) -> str:
        """``flagged``, ``passed`` or ``inconclusive``."""
        return "flagged" if self.flagged else "passed" if self.conclusive else "inconclusive"

    @property
    def verdict(self) -> str:
        """The status, and whether the recommended fit corrects it."""
        return self.status + ", and corrected" * self.corrected

    def __repr__(self) -> str:
        remedy = f"Remedy: {self.remedy} See the chapter {self.chapter}."
        status = self.status.upper() if self.flagged else self.status
        lines = [self.message, *[remedy] * self.flagged]
        return "\n".join([f"{self.name}: {status}", *map(wrap, lines)])

    def _repr_html_(self) -> str:
        remedy = f"<p><b>Remedy.</b> {html.escape(self.remedy)}</p>" if self.remedy else ""
        return (
            f'<div class="check {self.status}" id="{self.name}"><p class="question">'
            f'<b class="status">{self.verdict.capitalize()}:</b> {self.question}</p>'
            f"<p>{html.escape(self.message)}</p>{remedy}"
            f'<p class="chapter">Explained in the chapter <i>{self.chapter}</i>.</p></div>'
        )


def incompleteness(search: ModelSearch, shifts: pd.DataFrame | None) -> Check:
    """Small events missing in some years, after larger events, or throughout."""
    fit, model = search.detected, search.detected.model
    too_low = find_caution(search.best.warnings, "threshold")
    if shifts is None and not too_low:
        largest = float(model.events.magnitude.max())
        if largest >= model.m0 + 2 and model.n_events < FEW_EVENTS:
            message = f"No shortage was found, but {model.n_events} events could easily hide one."
            return Check("incompleteness", False, message, conclusive=False)
        message = (
            f"No shortage of small events was found: not after the M{largest:.1f}, nor just after "
            "other events, nor in any one period."
        )
        return Check("incompleteness", False, message)

    found, remedies, evidence = [], [], {}
    if too_low:
        found.append(f"The threshold is too low: {too_low}.")
        remedies.append("Audit again with that higher --m0.")
    if table := search.kept("table"):
        periods = str(table.fit.model.censoring).partition(": ")[2]
        found.append(f"Completeness changes with time. The catalog is complete at {periods}.")
    if shifts is not None:
        missed = float(np.sum(1 / model.recorded_fraction(fit.params) - 1))
        evidence = {"missed": missed, "incomplete_days": _incomplete_days(search)}
        found += _short_term(search, evidence["incomplete_days"])
        left_out = f"; the {model.n_censored:,} of them on record are left out" * (
            model.n_censored > 0
        )
        found.append(
            f"In all, roughly {number(missed)} events fell below the completeness of their time"
            f"{left_out}. Correcting for that alone moves {moves(shifts)}."
        )
        if shifts["sigmas"].abs().max() < 2:
            found.append("None of these moves is larger than the fit's own uncertainty.")
        if SECONDS_PER_DAY * fit.params.c < vars(fit.params).get("blind_time", 0):
            found.append("Such a c is shorter than the blind time, so it and K are extrapolated.")
        flags = " ".join(command.detection_flags(model.censoring))
        remedies.append(f"The recommended fit allows for the missing events ({flags}).")
    message, remedy = " ".join(found), " ".join(remedies)
    return Check("incompleteness", True, message, remedy, evidence, corrected=not too_low)


def _incomplete_days(search: ModelSearch) -> float:
    """How long the catalog takes to recover from its largest event."""
    fit, model = search.detected, search.detected.model
    if search.kept("curve"):
        detection = model.detection
        felt = detection.ends >= min(model.start, detection.ends.max())  # not over by the start
        return float((detection.ends - detection.times)[felt].max())
    t, largest = model.events.time, model.events.magnitude.argmax()
    usual = model.detection.fraction(t) if model.detection else 1.0
    clear = (model.recorded_fraction(fit.params) > 0.9 * usual) & (t > t[largest])
    return float(t[clear].min(initial=model.end) - t[largest]) if search.kept("blind") else 0.0


def _short_term(search: ModelSearch, length: float) -> list[str]:
    blind, curve = search.tried("blind"), search.tried("curve")
    found = []
    if blind and blind.kept:
        seconds = number(vars(search.best.params)["blind_time"])
        found.append(
            f"Small events are missing after larger ones, as if each event blinded the network "
            f"for {seconds} seconds."
        )
    elif curve:
        found.append(
            f"Small events are missing after large ones: the catalog takes up to "
            f"{duration(length)} to be complete at M{curve.fit.model.m0:g} again."
        )
    if blind and curve:
        found.append(
            f"On the magnitudes of the same events, a blind time gains {blind.gain:.0f} in "
            f"log-likelihood with one parameter, and a curve m_c(t) {curve.gain:.0f} with four."
        )
    return found


def background(search: ModelSearch) -> Check:
    """Quiet time is that in which the background supplies over half of the intensity."""
    fit, model = search.best, search.best.model
    curve = model.background_rate(fit)
    mu, lower, upper = fit.summary().loc["mu", ["estimate", "lower", "upper"]]
    share = statistics.background_share(model, fit.params, curve["rate"].to_numpy())[1]
    length, factor = model.end - model.start, upper / lower
    quiet = float(np.mean(share > 0.5) * length)
    evidence = {"quiet_days": quiet, "quiet_events": mu * quiet, "interval_factor": factor}
    if varying := search.kept("varying"):
        low, high = (
            f"{number(row.rate)} events per day around "
            f"{model.catalog.format_time(round(row.time) + 0.0)}"
            for row in (curve.iloc[curve["rate"].argmin()], curve.iloc[curve["rate"].argmax()])
        )
        message = (
            f"The background is not steady. It runs from {low} to {high}, which gains "
            f"{varying.gain:.0f} in log-likelihood. A constant one would pass the difference off "
            "as aftershocks."
        )
        if varying.gain < CLEAR_GAIN:
            message += " So modest a gain could also come from a misfit in the tails of sequences."
        if isinstance(fit.priors["roughness"], Fixed):
            message += " The change is abrupt, and the fit can only follow it smoothed."
        remedy = (
            "The recommended fit lets it vary (--background varying), and its mu is the geometric "
            "mean. Look at those dates for a swarm. A change of network or magnitude scale looks "
            "the same, and would still bias p."
        )
        evidence["roughness"] = vars(fit.params)["roughness"]
        return Check("background", True, message, remedy, evidence, corrected=fit.converged)
    seen = (
        f"The background is most of the activity for {duration(quiet)} out of {duration(length)}, "
        f"time for about {counted(mu * quiet, 'background event')}"
        if quiet
        else "At no time in the window is the background most of the activity"
    )
    known = f"mu lies between {number(lower)} and {number(upper)} per day"
    if factor > (MU_FACTOR if mu * quiet >= QUIET_EVENTS else MU_FACTOR_UNSEEN):
        message = (
            f"The background rate is poorly constrained: {known}, a factor of {number(factor)}. "
            f"{seen}. An error in mu passes into p, and so into how long sequences last."
        )
        remedy = (
            "Extend the window into quiet time, most easily by starting it earlier. Failing that, "
            "give mu a prior from a longer catalog of the region (--prior)."
        )
        remedy = _MEND_THE_WINDOW if model.window.silence else remedy
        return Check("background", True, message, remedy, evidence)
    if model.window.silence or statistics.failures(search.tests).keys() & statistics.OF_BACKGROUND:
        message = (
            f"The residuals cast doubt on a steady background, though a varying one fits no "
            f"better. On average, {known}."
        )
        return Check("background", False, message, evidence=evidence, conclusive=False)
    message = f"No change in the background was found, and it is constrained: {known}. {seen}."
    return Check("background", False, message, evidence=evidence)


def magnitude_range(search: ModelSearch) -> Check:
    """alpha is determined if it is well known, and one value serves small and large events."""
    fit, model = search.best, search.best.model
    lower, upper = fit.summary().loc["alpha", ["lower", "upper"]]
    m, width = model.catalog.magnitude, upper - lower
    correlation = float(np.corrcoef(np.log(fit.draws["K"]), fit.draws["alpha"])[0, 1])
    evidence = {"alpha_width": width, "correlation": correlation, "largest": float(m.max())}
    if find_caution(fit.warnings, "unclustered"):
        message = (
            "These events are hardly clustered: a constant rate fits about as well. K, alpha, c "
            "and p then come from their priors."
        )
        remedy = (
            "Check that the catalog has not been declustered. If not, widen the region to take in "
            "some aftershock sequences."
        )
        return Check("magnitude_range", True, message, remedy, evidence)
    known = (
        f"With magnitudes from {m.min():.1f} to {m.max():.1f}, alpha lies between {lower:.2f} and "
        f"{upper:.2f}, so scaling a count of aftershocks by two units of magnitude is uncertain "
        f"by a factor of {number(math.exp(2 * width))}."
    )
    found, remedies = [], []
    if shocks := search.kept("shocks"):
        evidence["p_shocks"] = shock_p_value(shocks.fit, shocks.gain)
        found.append(
            f"The largest shocks do not follow the productivity of the smaller ones "
            f"({p_value(evidence['p_shocks'])}). Against what the smaller ones predict, "
            f"{_boosts(fit)}. One law for all would put alpha at "
            f"{search.detected.params.alpha:.2f}; the smaller ones put it between {lower:.2f} and "
            f"{upper:.2f}."
        )
        remedies.append(
            f"The recommended fit gives each its own (--own-productivity "
            f"{model.options['own_productivity']:g}). Check their magnitudes: a scale that "
            "saturates, such as ML or mb, makes large shocks look too productive."
        )
    if width > ALPHA_WIDTH:
        too_wide = "That interval is too wide to scale one earthquake to another."
        found.append(too_wide if shocks else f"K and alpha cannot be told apart well. {known}")
        remedies.append(
            "Widen the region or the period to take in large events of different sizes, or fix "
            "alpha from a regional study (--prior). Do not use this fit for a larger earthquake "
            "than it saw."
        )
    if found:
        message, remedy = " ".join(found), " ".join(remedies)
        return Check("magnitude_range", True, message, remedy, evidence, True, width <= ALPHA_WIDTH)
    message = f"K and alpha can be told apart. {known}"
    if np.sum(m > m.max() - 1) == 1:
        message += f" That leans on one M{m.max():.1f} being typical of its size."
    elif largest_shocks(model) is not None:
        message += " The largest shocks show no clear departure from that law."
    return Check("magnitude_range", False, message, evidence=evidence)


def _boosts(fit: Posterior) -> str:
    shocks, when = fit.model.large_shocks, fit.model.catalog.format_time
    parts = [
        f"the M{m:.1f} of {when(t)} has {number(vars(fit.params)[f'boost_{k}'])} times"
        + " the aftershocks" * (k == 1)
        for k, (t, m) in enumerate(zip(shocks.time, shocks.magnitude, strict=True), start=1)
    ]
    return listed(parts)


def history(search: ModelSearch) -> Check:
    """Look for parents before the window: missing from the catalog, or present in it.

    A missing one is looked for before a varying background or a large shock can stand in for it.
    """
    fit, model = search.best, search.best.model
    opening = statistics.missing_mainshock(search.detected.model, search.detected.params)
    share = float(statistics.triggered_by_history(model, fit.params).mean())
    evidence = {"history_share": share, "opening_gain": opening.gain}
    if opening.gain > OPENING_GAIN and sensitivity.opening_matters(search, opening.n):
        message = (
            f"The catalog opens in mid-sequence: at least {opening.unexplained:.0f} of the first "
            f"{opening.n} events die away like aftershocks of an earlier event that it does not "
            "contain. The fit must credit them to the background or to small events, which tends "
            "to raise mu and K and to lower alpha."
        )
        if fit is not search.detected:
            message += " It may be the cause of the other findings here."
        remedy = (
            "Get the events from before the catalog begins, above all the mainshock, and keep "
            "them as history. No fit to this file alone can repair it."
        )
        return Check("history", True, message, remedy, evidence)
    earlier = f"The {counted(model.n_history, 'event')} before the window"
    if share > HISTORY_SHARE:
        cropped = search.refit(fit, search.catalog.select(start=model.start))
        message = (
            f"Earlier events still matter. {earlier} directly triggered {share:.0%} of those in "
            f"it. Cropping them would move {moves(sensitivity.shifts(fit, cropped))}."
        )
        remedy = (
            "Keep them as history, as the recommended fit does, and never crop the file at the "
            "window's start. Better still, open the window before the sequence."
        )
        return Check("history", True, message, remedy, evidence, corrected=True)
    if opening.gain > OPENING_GAIN:
        message = (
            f"Earlier events matter too little to move the fit. About {opening.unexplained:.0f} of "
            "the first events look like aftershocks of something before the catalog begins."
        )
    elif model.n_history:
        message = f"{earlier} directly triggered {share:.1%} of those in it, as the fit allows for."
    elif opening.n < 4 and opening.n < model.n_events:
        message = "A large shock is among the first events, so its sequence has its parent."
    elif model.n_events < FEW_EVENTS:
        message = "No sign of an earlier sequence, but so few events could easily hide one."
        return Check("history", False, message, evidence=evidence, conclusive=False)
    else:
        message = "The first events show no sign of a sequence already under way."
    return Check("history", False, message, evidence=evidence)


def residuals(search: ModelSearch) -> Check:
    """The `residual_tests`, on the model that corrects for missing events and on the best one."""
    model, when = search.best.model, search.catalog.format_time
    last = search.tests
    first = last if search.best is search.detected else statistics.residual_tests(search.detected)
    evidence = {name: p for name, (p, _) in first.items()}
    p_first, p_last = statistics.bonferroni(first), statistics.bonferroni(last)
    evidence |= {"p_value": p_first, "p_recommended": p_last}
    check = Check("residuals", True, "", evidence=evidence)
    if silence := model.window.silence:  # the fit bends to it, so none of the tests need notice
        message = (
            f"There is no event from {when(silence.since)} to {when(silence.until)}. Unless that "
            "quiet is real, the fit and the other verdicts are wrong."
        )
        return replace(check, message=message, remedy=_MEND_THE_WINDOW)
    if failures := statistics.failures(last):
        message = f"The recommended fit still misses something ({p_value(p_last)}). " + " ".join(
            failures.values()
        )
        is_dated = bool(failures.keys() & {"p_run", *statistics.OF_BACKGROUND})
        remedy = "Look at those times for a brief swarm or a gap in recording. " * is_dated + (
            "No other model that was tried does clearly better, so read the intervals as too "
            "narrow, and quote the range across models and thresholds beside them."
        )
        return replace(check, message=message, remedy=remedy)
    if failures := statistics.failures(first):
        varying = search.kept("varying")
        simpler = "a constant background" if varying else "one law of productivity"
        unsaid = () if varying else statistics.OF_BACKGROUND
        parts = [
            f"With {simpler} the model misses something ({p_value(p_first)}).",
            *(text for name, text in failures.items() if name not in unsaid),
            f"The recommended fit passes ({p_value(p_last)}).",
        ]
        remedy = "Use the recommended fit."
        return replace(check, message=" ".join(parts), remedy=remedy, corrected=True)
    if model.n_events < FEW_EVENTS:
        message = f"No misfit was found, but {model.n_events} events would reveal only a gross one."
        return replace(check, flagged=False, message=message, conclusive=False)
    message = (
        "No misfit was found in the recommended fit: no trend, burst or lull beyond the model's, "
        f"and the right spacing between events ({p_value(p_last)})."
    )
    return replace(check, flagged=False, message=message)

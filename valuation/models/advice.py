"""A summary that a person can act on: what to do today, its cost, its gain, and what to await."""

from collections.abc import Callable
from typing import Any

from wattworth.schemas.advice import Advice, NextBest, NextStep
from wattworth.schemas.common import DecisionNow, JobRequest

_LONG_SHOT = 0.5

Watch = Callable[[str], str] | None
"""Makes a clause of "above 1.20 times", where the level is no multiple of today's price."""


def waiting_terms(
    decision: DecisionNow, choice: str, npv_now: float, value: float
) -> dict[str, Any]:
    """Return `gain_from_waiting`, and `next_best` too unless the advice is to invest."""
    if decision.action == "invest":
        return {"gain_from_waiting": 0.0}
    gain = max(value - max(npv_now, 0.0), 0.0)
    other = NextBest(action="invest", choice=choice, shortfall=max(value - npv_now, 0.0))
    if decision.action == "wait" and npv_now <= 0:
        other = NextBest(action="never", choice=None, shortfall=gain)
    return {"gain_from_waiting": gain, "next_best": other}


def share(fraction: float) -> str:
    """Write a share so that neither a small one nor a nearly whole one is rounded away."""
    return (
        f"{fraction:.0%}" if fraction in (0, 1) or 0.01 <= fraction <= 0.99 else f"{fraction:.2%}"
    )


def summary(
    request: JobRequest, advice: Advice, value: float, why_never: str, watch: Watch = None
) -> str:
    """Put the advice of a kind that may wait into words. `why_never` completes a sentence."""
    money, decision = request.money, advice.decision_now
    assert decision is not None
    cost = cost_in_words(request, advice)
    if decision.action == "invest":
        words = f"Invest now in {advice.choice_now}, for {cost}. The plan is worth {money(value)}"
        if other := advice.next_best:
            names = {"invest": f"buying {other.choice}", "wait": "waiting", "never": ""}
            if names[other.action]:
                words += f", which is {money(other.shortfall)} more than {names[other.action]}"
        return words + "."
    npv, step = advice.npv_now or 0.0, advice.next_step
    today = f"Buying today ({advice.choice_now}, for {cost}) has an NPV of {money(npv)}"
    if decision.action == "never":
        return f"Do not invest: {why_never}. {today}."
    gain = f"keeping the choice open is worth {money(value)}"
    if npv > 0:
        gain = f"waiting adds {money(advice.gain_from_waiting or 0)}, for {money(value)} in all"
    opening = "Wait."
    if step is None or step.invest_probability < _LONG_SHOT:
        odds = f"only {share(step.invest_probability)} of" if step else "hardly any"
        opening = f"Wait, but this is unlikely ever to pay: {odds} scenarios buy."
    parts = [opening, f"{today}; {gain}.", *([_next_step(step, watch)] if step else [])]
    last = getattr(request, "decision_years", None)
    if step and last and step.likeliest_year == last and step.invest_probability >= _LONG_SHOT:
        parts.append(f"Year {last} is the last that decision_years allows; later may be better.")
    return " ".join(parts)


def cost_in_words(request: JobRequest, advice: Advice) -> str:
    """Give the price of today's purchase, and the owner's own part if that is less."""
    price, outlay = (request.money(each or 0) for each in (advice.price_now, advice.outlay_now))
    return price if price == outlay else f"{price}, of which {outlay} is your own money today"


def _next_step(step: NextStep, watch: Watch) -> str:
    when = {None: "", 1: " next year"}.get(step.year, f" in year {step.year}")
    words = f"Buy {step.choice}{when}"
    if step.level is not None:
        words += " if" if when else " once"
        level = f"{step.direction} {step.level:#.3g} times"
        words += f" {watch(level)}" if watch else f" the {step.factor} price is {level} today's"
    elif step.probability < 1:
        words = f"The likeliest first purchase is {step.choice}{when}"
    if step.year is None and step.likeliest_year is not None:
        words += f", typically after {step.likeliest_year:.1f} years"
    elif step.likeliest_year not in (None, step.year):
        words += f"; otherwise most likely in year {step.likeliest_year:g}"
    if step.invest_probability < _LONG_SHOT or (step.level is None and step.probability == 1):
        return words + "."
    if step.invest_probability == 1:
        return words + ". Every scenario buys in the end."
    return f"{words}. In the end, {share(step.invest_probability)} of scenarios buy."

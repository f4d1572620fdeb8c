"""The figures that follow a summary, at a terminal and in a report."""

from wattworth.schemas.advice import Advice, NextStep
from wattworth.schemas.common import JobResult
from wattworth.schemas.hybrid_sizing import HybridSizingResult
from wattworth.schemas.money import RateUsed
from wattworth.service.reports.display import cell, number, visible
from wattworth.service.reports.parts import Money


def figures(result: JobResult, own: dict[str, str]) -> dict[str, str]:
    """Put a result's advice before its kind's own figures, and its discount rate after them."""
    shown: dict[str, str] = _advice(result, Money(result)) if isinstance(result, Advice) else {}
    shown |= {name: text for name, text in own.items() if name not in shown}
    if isinstance(result, RateUsed) and result.yearly_discount_rate is not None:
        shown["Yearly discount rate"] = f"{number(100 * result.yearly_discount_rate, 3)}%"
    return shown


def _advice(advice: Advice, money: Money) -> dict[str, str]:
    """Give today's action, its cost, its gain and what to wait for, as far as they are known."""
    if not (decision := advice.decision_now):
        return {}
    shown, invests = {"Today": cell("", decision)}, decision.action == "invest"
    if advice.outlay_now is not None and (invests or advice.choice_now or advice.outlay_now):
        name = "Outlay today" if invests else "Outlay if bought today"
        shown[name] = money(advice.outlay_now)
        if not invests and advice.choice_now:
            shown[name] += f" ({visible(advice.choice_now)})"
        if advice.price_now is not None and money(advice.price_now) != money(advice.outlay_now):
            shown["Full price"] = money(advice.price_now)
    if not invests and advice.npv_now is not None:
        shown["NPV if bought today"] = money(advice.npv_now)
    if decision.action == "wait" and advice.gain_from_waiting is not None:
        shown["Gain from waiting"] = money(advice.gain_from_waiting)
    elif other := advice.next_best:
        courses = {"invest": f"buying {visible(other.choice)}", "never": "not investing"}
        period = " a year" * isinstance(advice, HybridSizingResult)
        shown[f"Gain over {courses.get(other.action, 'waiting')}"] = money(other.shortfall) + period
    if step := advice.next_step:
        shown["Wait for"] = _awaited(step)
        shown["Then buy"] = visible(step.choice)
        shown["Odds of ever buying"] = cell("probability", step.invest_probability)
        if step.likeliest_year is not None:
            name = "Median wait, in years" if step.year is None else "Likeliest year to buy"
            shown[name] = number(step.likeliest_year, 3)
    return shown


def _awaited(step: NextStep) -> str:
    parts = [] if step.year is None else [f"year {step.year}"]
    if step.level is not None:
        parts.append(f"{visible(step.factor)} {step.direction} {step.level:#.3g} × today's")
    return ", with ".join(parts) or "–"

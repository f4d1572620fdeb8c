"""Names and figures as people read them, at a terminal and in a report."""

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import DecisionNow, JobResult
from wattworth.schemas.portfolio.result import Range

WORDS = (str, list, dict, DecisionNow)
"""What a table sets flush left."""

_SPELT = {"npv": "NPV", "irr": "IRR", "pv": "PV", "kw": "kW", "kwh": "kWh", "mw": "MW"}
_SPELT |= {"mwh": "MWh"}
_SHARES = ("frequency", "probability", "share", "irr", "optimality_gap")


def visible(text: object) -> str:
    """Spell out control codes in text that may come from a caller."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def heading(name: str) -> str:
    """Turn a field's name into words. A name in brackets is the caller's, and stays as it is."""
    field, bracket, rest = name.partition("[")
    words = " ".join(_SPELT.get(word, word) for word in field.split("_"))
    words = words if words.startswith("kW") else words[:1].upper() + words[1:]
    return words + (f" ({visible(rest[:-1])})" if bracket else "")


def number(value: float, digits: int = 4) -> str:
    """Round to whole units, or to so many digits if that keeps more."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0.0:,.{digits}g}".replace("-", "−")


def short(value: float, digits: int = 4) -> str:
    """Round in the same way, but count in millions and above where there are so many."""
    for size, word in ((1e12, " tn"), (1e9, " bn"), (1e6, " M")):
        if abs(value) >= size:
            return number(value / size, digits) + word
    return number(value if abs(value) > 1e-14 else 0, digits)


def cell(name: str, value: object) -> str:
    """Write the value of a field."""
    match value:
        case None:
            return "–"
        case bool():
            return "yes" if value else "no"
        case float() if name.partition("[")[0].endswith(_SHARES):
            return "<0.1%" if 0 < value < 5e-4 else f"{value:.1%}".replace("-", "−")
        case float():
            return number(value)
        case Range():
            spread = f" ({short(value.p10, 3)} to {short(value.p90, 3)})"
            return short(value.mean, 3) + spread * (value.p10 < value.p90)
        case DecisionNow(action="invest"):
            return f"Invest in {visible(value.choice)}"
        case DecisionNow():
            return "Wait" if value.action == "wait" else "Do not invest"
        case list():
            return " → ".join(cell(name, item) for item in value)
        case dict():
            return ", ".join(f"{visible(key)} {cell(key, own)}" for key, own in value.items())
        case _:
            return visible(value)


def headline(result: JobResult) -> dict[str, str]:
    """Return a result's own single figures, by heading, without those of its advice."""
    shared = {"kind", *JobResult.model_fields}
    if isinstance(result, Advice) and result.decision_now:
        shared |= set(Advice.model_fields)
        if result.decision_now.action == "invest":
            shared.remove("npv_now")
        if result.next_step:
            shared.add("invest_probability")
    return {
        heading(name): cell(name, value)
        for name, value in result
        if name not in shared and isinstance(value, int | float | str)
    }

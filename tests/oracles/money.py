"""A staged investment with no volatility, by trying every route, year and choice of renewals.

It follows the rules in docs/money.md, reads the request as plain JSON, and shares no code with
the product. Drifts are single numbers, and a component's own flows depend on its level alone.
"""

import math
from itertools import product

PERCENT = {
    "macrs_5": [20, 32, 19.2, 11.52, 11.52, 5.76],
    "macrs_7": [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46],
}


def value(request):
    """The NPV of the best course, which may be to buy nothing."""
    return max(npv(request, route) for route in routes(request, {}, 0))


def rigid_npv(request, state):
    """The NPV of buying a state today and stopping there."""
    return npv(request, [(0, state["levels"])])


def routes(request, owned, first_year):
    """Every list of (year, levels owned from then on)."""
    yield []
    for year in range(first_year, request["decision_years"] + 1):
        for state in request["states"]:
            wanted = state["levels"]
            offered = all(
                owned.get(name) == level or listed(request, name, owned.get(name), level)
                for name, level in wanted.items()
            )
            if offered and wanted != owned and owned.keys() <= wanted.keys():
                for rest in routes(request, wanted, year + 1):
                    yield [(year, wanted), *rest]


def npv(request, route):
    """The NPV of a route, with the best choice of renewals."""
    steps, owned = {}, {}
    for year, levels in route:
        changed = [name for name in levels if levels[name] != owned.get(name)]
        discount = request.get("bundle_discount", 0) if len(changed) > 1 else 0
        for name in changed:
            cost = listed(request, name, owned.get(name), levels[name])
            steps.setdefault(name, []).append((year, cost, discount))
        owned = levels
    best = -math.inf
    for chosen in product(*(histories(request, name, own) for name, own in steps.items())):
        total = sum(worth for worth, _ in chosen)
        for year in range(request["horizon_years"] + 1 - lag(request)):
            held = {name: levels[year] for name, (_, levels) in zip(steps, chosen, strict=True)}
            held = {name: level for name, level in held.items() if level}
            if held:
                (state,) = (each for each in request["states"] if each["levels"] == held)
                total += earned(request, state.get("annual_cash_flows", {}), year + lag(request))
        best = max(best, total)
    return best


def histories(request, name, steps):
    """For each way of renewing a component: what it is worth alone, and its level in each year."""
    part = request["components"][name]
    rule, life = part.get("renewal", "always"), part["lifetime_years"]
    last = request["horizon_years"] - lag(request)  # What is bought later earns nothing.
    ways = []  # Each is a list of (year bought, year ended, from, to, list price, discount).
    if rule != "never":
        ways.append([])
        for year, cost, discount in steps:
            levels = cost.get("from"), cost["to"]
            ways[0].append((year, year + life, *levels, cost["cost"], discount))
            for again in range(year + life, last + 1, life):
                ways[0].append((again, again + life, *levels, renewal_cost(cost), None))
    if rule != "always":
        due = range(steps[0][0] + life, last + 1, life)
        for count in range(len(due) + 1 if rule == "optional" else 1):
            ways.append(as_one(part, steps, due[:count], last))
    return [history(request, name, way) for way in ways if way]


def as_one(part, steps, renewals, last):
    """Upgrades end with what they add to. Returns None if one would follow a lapse."""
    life, bought = part["lifetime_years"], []
    level, end = None, steps[0][0] + life
    for year in sorted({*renewals, *(step[0] for step in steps)}):
        if year in renewals:
            end = year + life
            bought.append((year, end, None, level, cheapest_chain(part, level), None))
        for _, cost, discount in (step for step in steps if step[0] == year):
            if end <= min(year, last):
                return None
            own_end = year + life if end > last else end
            bought.append((year, own_end, level, cost["to"], cost["cost"], discount))
            level = cost["to"]
    return bought


def history(request, name, purchases):
    """A discount of None marks a renewal."""
    part, horizon = request["components"][name], request["horizon_years"]
    worth, levels = 0.0, [None] * (horizon + 1)
    for year, end, old, new, price, discount in purchases:
        paid = price * (1 - (discount or 0)) * index(request, part["cost_factor"], year)
        cost = real_cost(request, name, paid, year, is_renewal=discount is None)
        at_horizon = price * index(request, part["cost_factor"], horizon) * today(request, horizon)
        unused = min(max((end + lag(request) - 1 - horizon) / part["lifetime_years"], 0), 1)
        worth += unused * max(min(at_horizon, cost), 0) - cost
        for held in range(year, min(end, horizon + 1 - lag(request))):
            levels[held] = new  # An upgrade is listed after what it adds to, and its renewals.
            after, before = (
                earned(request, own_flows(request, name, level), held + lag(request))
                for level in (new, old)
            )
            worth += (after - before) * (1 - part.get("fade_per_year", 0)) ** (held - year)
    return worth, levels


def real_cost(request, name, price, year, is_renewal):
    """What paying a price in a year costs the owner in all, discounted to today."""
    part, finance = request["components"][name], request.get("finance", {})
    tax, gets, grant = finance.get("tax_rate", 0), part.get("incentives", {}), {}
    if is_renewal or year > gets.get("last_year", year):
        gets = {}
    offer = request.get("investment_credit", {})
    covered = name in offer.get("components", [name]) and year <= offer.get("last_year", year)
    if covered and not is_renewal:
        grant = offer
    basis = price - min(gets.get("rebate_share", 0) * price, gets.get("max_rebate", math.inf))
    at_once, credit = grant.get("rate", 0) * basis, gets.get("credit", 0) * basis
    cash = [(0, at_once - basis), (1, credit)]

    rule = part.get("depreciation", {})
    deductible = basis - rule.get("credit_basis_reduction", 0) * (at_once + credit)
    for age, share in enumerate(deductions(rule), max(lag(request), 1)):
        cash.append((age, tax * deductible * share))

    if loan := finance.get("loan"):
        owed, ages = loan["share"] * basis, range(1, loan["years"] + 1)
        payment = owed / sum((1 + loan["rate"]) ** -age for age in ages)
        relief = tax * loan.get("interest_deductible", finance.get("savings_taxed", True))
        cash.append((0, owed))
        for age in ages:
            interest = owed * loan["rate"]
            owed += interest - payment
            cash.append((age, relief * interest - payment))

    prices = 1 + finance.get("inflation", 0)
    return -sum(amount / prices**age * today(request, year + age) for age, amount in cash)


def deductions(rule):
    schedule, bonus = rule.get("schedule", "none"), rule.get("bonus", 0)
    if schedule == "none":
        return []
    if schedule == "straight_line":
        schedule = [1 / rule["years"]] * rule["years"]
    elif isinstance(schedule, str):
        schedule = [percent / 100 for percent in PERCENT[schedule]]
    return [(1 - bonus) * share + bonus * (age == 0) for age, share in enumerate(schedule)]


def earned(request, flows, year):
    finance = request.get("finance", {})
    kept = 1 - finance.get("tax_rate", 0) * finance.get("savings_taxed", True)
    total = sum(amount * index(request, factor, year) for factor, amount in flows.items())
    return kept * total * today(request, year)


def own_flows(request, name, level):
    for state in request["states"]:
        if level and state["levels"].get(name) == level:
            return state.get("component_cash_flows", {}).get(name, {})
    return {}


def listed(request, name, old, new):
    costs = request["components"][name]["costs"]
    return next((cost for cost in costs if (cost.get("from"), cost["to"]) == (old, new)), None)


def renewal_cost(cost):
    return cost.get("renewal_cost", cost["cost"])


def cheapest_chain(part, level):
    if level is None:
        return 0
    ways = (cost for cost in part["costs"] if cost["to"] == level)
    return min(renewal_cost(cost) + cheapest_chain(part, cost.get("from")) for cost in ways)


def lag(request):
    return request.get("benefit_lag_years", 1)


def index(request, factor, year):
    return 1 if factor == "fixed" else math.exp(request["factors"][factor]["drift"] * year)


def today(request, year):
    rate = request["discount_rate"]
    return (1 + rate) ** -year if request.get("compounding") == "yearly" else math.exp(-rate * year)

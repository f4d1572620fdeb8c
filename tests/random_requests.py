"""Small random requests that use every money rule. Each takes a seeded `random.Random`."""

from itertools import combinations

from tests.sites import series

RENEWALS = "always", "never", "optional"
SUN = ([0] * 9 + [1] * 6 + [0] * 9) * 365
KWH_PER_KW, PRICE_PER_KWH = 0.75 * sum(SUN), 0.2


def some(rng, **fields):
    """About half of the fields."""
    return {name: value for name, value in fields.items() if rng.random() < 0.5}


def factor(rng, volatile):
    drawn = {"process": "gbm", "drift": rng.uniform(-0.12, 0.12), "volatility": 0}
    if volatile:
        drawn["volatility"] = rng.uniform(0.05, 0.3)
        if rng.random() < 0.5:
            drawn |= {"process": "mean_reverting", "half_life_years": rng.uniform(0.5, 5)}
    return drawn


def terms(rng):
    """With `equipment`, credits, depreciation and a cheap loan give back under 90% of a price."""
    decisions = rng.randint(0, 4)
    loan = {"share": rng.uniform(0, 0.5), "rate": rng.uniform(0, 0.1), "years": rng.randint(1, 10)}
    finance = some(
        rng,
        savings_taxed=rng.random() < 0.5,
        inflation=rng.uniform(0, 0.04),
        loan=loan | some(rng, interest_deductible=rng.random() < 0.5),
    )
    return {
        "discount_rate": rng.uniform(-0.03, 0.1),
        "decision_years": decisions,
        "horizon_years": rng.randint(max(decisions, 3), 13),
        "benefit_lag_years": rng.choice([0, 1, 1, 2, 3]),
        "paths": 1000,
        "seed": rng.randrange(1000),
    } | some(
        rng,
        compounding="yearly",
        finance=finance | {"tax_rate": rng.uniform(0, 0.25)},
        bundle_discount=rng.uniform(0, 0.15),
        investment_credit={"rate": rng.uniform(0, 0.15)} | some(rng, last_year=rng.randint(0, 2)),
    )


def equipment(rng, renewal):
    schedule = rng.choice(["macrs_5", "macrs_7", "straight_line", [0.5, 0.3, 0.2]])
    rule = {"schedule": schedule} | some(rng, bonus=rng.random(), credit_basis_reduction=0.5)
    if schedule == "straight_line":
        rule["years"] = rng.randint(1, 8)
    incentives = {"credit": rng.uniform(0, 0.2), "rebate_share": rng.uniform(0, 0.3)}
    incentives |= some(rng, max_rebate=rng.uniform(0, 200), last_year=rng.randint(0, 2))
    drawn = {"lifetime_years": rng.randint(3, 9), "renewal": renewal or rng.choice(RENEWALS)}
    return drawn | some(rng, incentives=incentives, depreciation=rule)


def staged(rng, volatile=False, renewal=None, earning=True):
    """A plant in two sizes and perhaps a store, with every state listed."""

    def cost(low, high, **levels):
        price = rng.uniform(low, high)
        return levels | {"cost": price} | some(rng, renewal_cost=price * rng.uniform(0.5, 1.2))

    upgrade = cost(400, 1000, to="large") | {"from": "small"}
    costs = {"plant": [cost(700, 1100, to="small"), cost(1400, 2000, to="large"), upgrade]}
    costs |= some(rng, store=[cost(400, 900, to="one")])
    components = {
        name: equipment(rng, renewal) | {"costs": own, "cost_factor": rng.choice(["kit", "fixed"])}
        for name, own in costs.items()
    }
    small = rng.uniform(120, 320)
    income = {"small": small, "large": small + rng.uniform(60, 240), "one": rng.uniform(60, 220)}
    owned = [{"plant": "small"}, {"plant": "large"}]
    if "store" in components:
        owned += [levels | {"store": "one"} for levels in (*owned, {})]
    states = [{"name": " ".join(levels.values()), "levels": levels} for levels in owned]
    if earning:
        components["plant"] |= some(rng, fade_per_year=rng.uniform(0, 0.05))
        for state in states:
            state["annual_cash_flows"] = {"power": rng.uniform(0, 40), "fixed": -rng.uniform(0, 40)}
            state["component_cash_flows"] = {
                name: {"power": income[level]} for name, level in state["levels"].items()
            }
    factors = {name: factor(rng, volatile) for name in ("power", "kit")}
    return terms(rng) | {"factors": factors, "components": components, "states": states}


def site(rng, volatile=False, renewal=None, earning=True):
    """PV in two sizes, all of whose output the load takes at one price."""
    pv = equipment(rng, renewal) | {
        "output": series(0.75 * sun for sun in SUN),
        "nameplate_kw": 1,
        "sizes_kw": [1, 2],
        "cost_per_kw": rng.uniform(700, 1600),
        "fixed_cost": rng.uniform(0, 400),
        "annual_upkeep_per_kw": rng.uniform(0, 30) * earning,
    }
    pv |= some(rng, fixed_cost_at_renewal=rng.uniform(0, 200), fade_per_year=rng.uniform(0, 0.03))
    return terms(rng) | {
        "factors": {name: factor(rng, volatile) for name in ("electricity", "pv")},
        "load": series([2] * 8760),
        "tariff": {"import_price_per_kwh": PRICE_PER_KWH * earning},
        "pv": pv,
    }


def site_as_staged(request):
    """What `site` amounts to, worked out by hand."""
    pv = request["pv"]
    costs = [
        {
            "from": old or None,
            "to": new,
            "cost": pv["fixed_cost"] + pv["cost_per_kw"] * (new - old),
            "renewal_cost": pv.get("fixed_cost_at_renewal", pv["fixed_cost"])
            + pv["cost_per_kw"] * (new - old),
        }
        for old, new in combinations([0, *pv["sizes_kw"]], 2)
    ]
    states = [
        {
            "levels": {"pv": kw},
            "annual_cash_flows": {"fixed": -kw * pv["annual_upkeep_per_kw"]},
            "component_cash_flows": {"pv": {"electricity": kw * KWH_PER_KW * PRICE_PER_KWH}},
        }
        for kw in pv["sizes_kw"]
    ]
    component = pv | {"cost_factor": "pv", "costs": costs}
    return request | {"components": {"pv": component}, "states": states}

"""Made-up files in the formats that are no plain tables, for tests and benchmarks."""

import json
from datetime import UTC, date, datetime, timedelta

START = datetime(2024, 5, 1, tzinfo=UTC)


def nem12(*streams, end="900"):
    return "\n".join(["100,NEM12,202405090412,MDP,RETAILER", *streams, end])


def stream(suffix, days, nmi="4000000017", unit="kWh", minutes=30, first=0, serial="7"):
    """Each day is a value for all its intervals, or that and its 400 records."""
    lines = [f"200,{nmi},E1E2B1,1,{suffix},N1,{serial},{unit},{minutes},"]
    for number, day in enumerate(days, first):
        value, *events = day if isinstance(day, tuple) else (day,)
        cells = [f"{date(2024, 5, 1) + timedelta(number):%Y%m%d}", *[value] * (1440 // minutes)]
        lines += [f"300,{','.join(map(str, cells))},{'V' if events else 'A'},,,20240509031500,"]
        lines += [f"400,{event},," for event in events]
    return "\n".join(lines)


def period(points, day=0, minutes=60, curve="A03", labels="", name="price.amount"):
    """A day's TimeSeries, from values by position."""
    start, end = (f"{START + timedelta(day + n):%Y-%m-%dT%H:%MZ}" for n in (0, 1))
    body = "".join(
        f"<Point><position>{at}</position><{name}>{value}</{name}></Point>"
        for at, value in points.items()
    )
    return (
        f"<TimeSeries>{labels}<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{start}</start>"
        f"<end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>{body}"
        "</Period></TimeSeries>"
    )


def market_document(*series):
    name = "Publication_MarketDocument"
    return f'<{name} xmlns="urn:iec62325.351:tc57wg16:451-3">{"".join(series)}</{name}>'


def price_feed(count):
    first = int(START.timestamp())
    records = [
        {"start_timestamp": 1000 * (first + 900 * n), "marketprice": n % 97 / 4, "unit": "Eur/MWh"}
        for n in range(count)
    ]
    return json.dumps({"object": "list", "data": records})

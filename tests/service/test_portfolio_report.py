import csv
import io

import pytest

from tests.portfolios import USE, certain, meters, run
from wattworth.service.reports.kinds.portfolio import content
from wattworth.service.reports.parts import Chart
from wattworth.service.reports.tables import table_names, to_csv

NAME = "=1+1<img src=x>"


@pytest.fixture(scope="module")
def result():
    request = certain(meters=meters(**{NAME: USE / 4, f"{NAME}2": 0 * USE, "b": USE}))
    request["sites"] = [{"name": NAME, "group": NAME}]
    request["cases"] = [{"name": NAME, "investment_credit": {"rate": 0.3}}]
    return run(request)


def rows(result, name):
    return list(csv.reader(io.StringIO(to_csv(result, name).decode("utf-8-sig"))))


def test_every_table_is_a_csv_in_which_names_stay_text(result):
    for name in table_names(type(result)):
        found = rows(result, name)
        assert found[1:], name
        assert not any(cell.startswith("=") for row in found for cell in row), name
    header, *steps = rows(result, "net_load")
    assert len(steps) == 8760
    assert float(steps[12][header.index(f"last_year_kw.{NAME}")]) == -0.5
    assert [group.first_export_year for group in result.groups] == [0, None]


def test_names_stay_text_in_charts_and_many_sites_add_no_rows(result):
    many = result.model_copy(update={"sites": result.sites * 5000, "groups": result.groups * 150})
    sections = list(filter(None, content({}, many).sections))
    charts = "".join(own.svg for own in sections if isinstance(own, Chart))
    assert "&lt;img" in charts
    assert "<img" not in charts
    assert max(len(own.rows) for own in sections if not isinstance(own, Chart)) <= 25

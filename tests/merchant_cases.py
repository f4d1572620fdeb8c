"""Batteries on real prices of 2024, with the optimum of a separately written linear programme."""

import json
from pathlib import Path

from tests.real_series import inline

CASES = json.loads((Path(__file__).parent / "reference/merchant.json").read_text())


def request_of(name, folder):
    """Write out a case's request, with its series read from the folder of real data."""

    def read(series):
        return inline(folder / series["file"], series["unit"], series.get("timezone", "UTC"))

    request = CASES[name]["request"]
    reserves = [own | {"prices": read(own["prices"])} for own in request.get("reserves", [])]
    return request | {"prices": read(request["prices"]), "reserves": reserves}

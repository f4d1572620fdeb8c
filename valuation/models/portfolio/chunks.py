"""Valuing a stretch of the meters, in every case."""

from collections.abc import Iterator

from wattworth.schemas.meter_sets import Meter
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.portfolio.metering import Meters, UnbillableError
from wattworth.valuation.models.portfolio.owners import Fate, Owners
from wattworth.valuation.models.portfolio.sums import Part
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site.cautions import metering_cautions


def value_chunk(
    request: PortfolioRequest, chunk: range, progress: Progress = ignore_progress
) -> bytes:
    """Return the rows and sums of one of `request.chunks()`, for `assemble`."""
    valuer = _Valuer(request)
    for done, (place, meter) in enumerate(request.roster.read(chunk)):
        progress(done / len(chunk))
        try:
            valuer.add(place, meter, stage(progress, done / len(chunk), (done + 1) / len(chunk)))
        except UnbillableError as error:
            valuer.part.skipped.append((meter.name, str(error)))
    return valuer.part.packed()


class _Valuer:
    def __init__(self, request: PortfolioRequest) -> None:
        self._request, self._meters, self._owners = request, Meters(request), Owners(request)
        self._tariffs = {tariff.name: tariff for tariff in request.tariffs}
        self._cautioned: set[str] = set()
        self.part = Part()

    def add(self, place: int, meter: Meter, progress: Progress) -> None:
        """Count a meter in every case, or in none. Cases that leave it alone share its work."""
        request, customer = self._request, self._request.roster.customer(meter.name)
        names, rows = request.tariffs_of(customer.tariff), []
        laid = {name: self._meters.lay(meter, customer, name) for name in dict.fromkeys(names)}
        bills: dict[str, Bills] = {}
        fates: dict[tuple[str, int], Fate] = {}
        for at, (case, name) in enumerate(zip([None, *request.cases], names, strict=True)):
            plan = self._owners.plan(customer, laid[name].premises.existing_kw > 0, case)
            if name not in bills:
                bills[name] = Bills(plan, laid[name].premises)
            if (key := (name, id(plan))) not in fates:
                share = stage(progress, at / len(names), (at + 1) / len(names))
                fates[key] = self._owners.follow(plan, laid[name], bills[name], share)
            row, sums = fates[key]
            self.part.totals.add((at, "" if case else customer.group), sums, customer.weight)
            rows.append(row | {"tariff": name})
        warnings = [words for own in laid.values() for words in own.warnings]
        for name, own in bills.items():
            warnings += _unproven(name, own)
            self._caution(name, own)
        if rows[0]["npv_now"] is None:
            warnings.append("No size on offer is within its max_pv_kw, so it buys nothing.")
        rows[0] |= {"name": meter.name, "group": customer.group, "weight": customer.weight}
        rows[0]["warnings"] = list(dict.fromkeys(warnings))
        self.part.rows.append((place, rows))

    def _caution(self, name: str, bills: Bills) -> None:
        if name not in self._cautioned:
            exports = any(own.statement.exports.any() for own in bills.outcomes.values())
            self._cautioned |= {name} if exports else set()
            found = metering_cautions(self._tariffs[name], bills.tariff, bills.calendar, exports)
            self.part.warnings += [f"{name}: {words}" for words in found]


def _unproven(tariff: str, bills: Bills) -> Iterator[str]:
    found = {own.operation.status for own in bills.outcomes.values()}
    causes = {"time_limit": "reached the time limit", "approximate": "are not convex"}
    for status, cause in causes.items():
        if status in found:
            yield f"Some of its bills on {tariff} {cause}, and may be above the least possible."

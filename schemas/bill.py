"""Kind `bill`: what does this load cost on each tariff, and which is cheapest?"""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from wattworth.schemas.common import JobResult, Name, Output, Work, refusal, within
from wattworth.schemas.series import PowerSeries, synthetic
from wattworth.schemas.series.plausibility import check_pv_output
from wattworth.schemas.site import BillResult, SiteTariff, Year
from wattworth.schemas.site.doubts import generation_doubts, series_doubts
from wattworth.schemas.site.request import Metered
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.schemas.site.year import one_year

MAX_TARIFFS = 1000
_SHOWN_DOUBTS = 20


class NamedTariff(SiteTariff):
    """A tariff among several."""

    name: Name
    """What the result calls it."""


def _few_enough(given: object) -> object:
    """Count the tariffs before any is read."""
    if isinstance(given, list) and len(given) > MAX_TARIFFS:
        raise ValueError(f"at most {MAX_TARIFFS:,} tariffs fit in a job; these are {len(given):,}")
    return given


Tariffs = Annotated[
    list[NamedTariff], Field(min_length=1, max_length=MAX_TARIFFS), BeforeValidator(_few_enough)
]


def check_names(tariffs: list[NamedTariff]) -> None:
    """Refuse a name that is used twice."""
    seen = set()
    for index, tariff in enumerate(tariffs):
        if tariff.name in seen:
            raise refusal(("tariffs", index, "name"), f"{tariff.name!r} is used twice")
        seen.add(tariff.name)


class BillRequest(Metered):
    """A year of a site's load, and the tariffs to bill it on."""

    generation: PowerSeries | None = None
    """What the site makes itself, in any year. `load` is then the demand before it."""
    tariffs: Tariffs
    """The tariffs to compare. Put the present one first."""

    _plain: dict[int, Year] = PrivateAttr(default_factory=dict)

    def year(self, index: int) -> Year:
        """Return the data for one tariff. Those with no series or times of their own share it."""
        tariff, output = self.tariffs[index], self.generation.data if self.generation else None
        paths = ("tariffs", index), ("generation",)
        if tariff.import_prices or tariff.export_prices or tariff.coincident_peaks:
            return one_year(self.load.data, tariff, output, 60, *paths, self.complete_year)
        try:
            step = tariff.step_for(self.load.data)
        except ValidationError as error:
            raise within(paths[0], error) from None
        if step not in (shared := self._plain):
            shared[step] = one_year(self.load.data, tariff, output, 60, *paths, self.complete_year)
        return shared[step]

    def work(self) -> Work:
        """Count the steps billed."""
        seconds = len(self.tariffs) * (1e-3 + 2e-7 * len(self.load.data))
        return Work(seconds, ("tariffs",), "use fewer tariffs")

    def site_doubts(self) -> Iterator[str]:
        """Check the load and the generation."""
        year = self.year(0)
        yield from series_doubts(self.load.data, year, None)
        if year.pv:
            yield from generation_doubts(year.pv, year.load)

    def doubts(self) -> Iterator[str]:
        """Check the series, and the first few tariffs; each bill has all of its own warnings."""
        yield from self.site_doubts()
        for index, tariff in enumerate(self.tariffs[:_SHOWN_DOUBTS]):
            for words in tariff_doubts(tariff, self.year(index), self, "").every:
                yield f"{tariff.name}: {words}"

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.tariffs)
        if self.generation:
            made = self.generation.data
            check_pv_output(made, max(float(made.kw().max()), 0.0), ("generation",))
        for index in range(len(self.tariffs)):
            self.year(index)
        return self


class _Named(Output):
    name: str
    """The tariff's name in the request."""


class TariffBill(BillResult, _Named):
    """The year on one tariff."""

    rank: int
    """Its place, from 1 for the cheapest."""
    above_cheapest: float
    """The money by which it is dearer than the cheapest."""
    fits: bool
    """False if its record has ended, is for another size of load, or is only part of a bill."""
    metering: str
    """The rule that was applied to exports."""
    warnings: list[str]
    """What to know before relying on this bill."""


class BillsResult(JobResult):
    """Each tariff's bill."""

    overview: ClassVar = {
        "bills": (
            "name",
            "rank",
            "annual_bill",
            "above_cheapest",
            "energy_charge",
            "demand_charge",
            "fits",
        ),
    }

    kind: Literal["bill"] = "bill"
    """The kind of job."""
    cheapest: str
    """The name of the tariff with the lowest bill."""
    annual_bill: float
    """Its bill, in money."""
    margin: float | None
    """The money by which it beats the next. Null if there is only one."""
    saving: float
    """The money by which it beats the first listed."""
    cheapest_that_fits: str | None
    """The cheapest whose `fits` is true. Null if there is none."""
    bills: list[TariffBill]
    """In the order of the request."""

    def metrics(self) -> dict[str, float | None]:
        """Return the lowest bill, and those of the first few tariffs."""
        own = {f"annual_bill[{bill.name}]": bill.annual_bill for bill in self.bills[:20]}
        return {"annual_bill": self.annual_bill, "margin": self.margin, "saving": self.saving} | own


def example() -> dict[str, Any]:
    """Return a synthetic home with PV, on three made-up tariffs."""
    evening = {"name": "evening", "days": ["weekdays"], "from": "16:00", "to": "21:00"}
    return {
        "label": "A synthetic home with PV, on three tariffs",
        "currency": "EUR",
        "tariffs": [
            {"name": "Flat", "import_price_per_kwh": 0.28, "export_price_per_kwh": 0.06},
            {
                "name": "Time of use",
                "import_price_per_kwh": 0.2,
                "export_price_per_kwh": 0.06,
                "periods": [evening | {"import_price_per_kwh": 0.42}],
                "holidays": "IE",
            },
            {
                "name": "Dynamic",
                "import_prices": synthetic.wholesale_prices(),
                "fee_per_kwh": 0.13,
                "vat": 0.19,
                "export_price_per_kwh": 0.06,
                "fixed_charge_per_month": 5,
            },
        ],
        "load": synthetic.household_load() | {"timezone": "Europe/Dublin"},
        "generation": synthetic.pv_output(6),
    }

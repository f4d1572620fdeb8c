"""A plant that could be built: its cost, how its cells age, and cells added later."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import FieldPath, Input, Name, Share, Whole, refusal
from wattworth.schemas.factors import FIXED
from wattworth.schemas.money import Asset
from wattworth.schemas.storage import Size, Storage

MAX_ADDED = 3
"""All added cells together, as a multiple of the first ones."""
Cost = Annotated[float, Field(ge=0, le=1e18)]


class WarrantyPoint(Input):
    """One point of a warranty's curve."""

    year: Annotated[Whole, Field(ge=1, le=100)]
    """The cells' age, in years of operation."""
    capacity: Share
    """What they then hold, as a share of new."""


class Ageing(Input):
    """How cells lose capacity: with time and the cycles run, or along a warranty's curve."""

    temperature_c: Annotated[float, Field(ge=0, le=60)] = 25.0
    """The cells' mean temperature, in degrees Celsius."""
    scale: Annotated[float, Field(ge=0, le=5)] = 1.0
    """A multiple of the loss of the LFP cell of Naumann et al. (2018, 2020). Large modern cells
    lose about half as much."""
    warranty: Annotated[list[WarrantyPoint], Field(min_length=1, max_length=100)] | None = None
    """Capacity by age, up to `lifetime_years` at least, in place of that cell's. It starts at 1
    and runs straight between the points, however the plant is used."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("temperature_c", "scale") if self.warranty else ():
            if getattr(self, name) != Ageing.model_fields[name].default:
                raise refusal((name,), "has no effect on a warranty's curve; leave one out")
        for index, (before, point) in enumerate(pairwise(self.warranty or ()), 1):
            if point.year <= before.year:
                raise refusal(("warranty", index, "year"), f"must be after {before.year}")
            if point.capacity > before.capacity:
                raise refusal(
                    ("warranty", index, "capacity"),
                    f"must not rise above {before.capacity:g}; list new cells in augmentations",
                )
        return self


class Augmentation(Input):
    """Cells added to a running plant. Its power stays the same."""

    after_years: Annotated[Whole, Field(ge=1, le=99)]
    """Years of operation after which they are bought and put to use."""
    energy_mwh: Size
    """What they hold when new, in MWh."""
    cost: Cost
    """Their cost at today's prices, in real money. It follows the project's `cost_factor`."""


class Project(Asset):
    """One plant that could be built. Building it rules out the others.

    Its incentives count the kW of `discharge_mw`, and `last_year` is that of the decision.
    """

    name: Name
    """Your own name for it."""
    cost: Cost
    """The investment at today's prices, in real money, paid in the year of the decision."""
    fixed_cost_per_year: Cost = 0.0
    """Operating costs that do not depend on use, in real money per year of operation."""
    storage: Storage
    """The plant. Every price year starts at its `initial_level`."""
    cost_factor: Name = FIXED
    """The one of `factors` by which `cost` is multiplied in the year of a purchase."""
    ageing: Ageing | None = None
    """How `energy_mwh` fades. By default it does not; `{}` ages it by the cycles that it runs."""
    augmentations: Annotated[list[Augmentation], Field(max_length=20)] = Field(default_factory=list)
    """Cells to add later. They age from new, and the old ones keep their age."""

    @property
    def changes_size(self) -> bool:
        """Say whether the store's capacity differs between years."""
        return bool(self.ageing or self.augmentations)

    @property
    def most_mwh(self) -> float:
        """Return what all its cells hold when new."""
        return self.storage.energy_mwh + sum(cells.energy_mwh for cells in self.augmentations)

    def check_life(self, lifetime_years: int, path: FieldPath) -> None:
        """Refuse a warranty that ends before the plant does, and cells that could not be used."""
        if self.ageing and (curve := self.ageing.warranty) and curve[-1].year < lifetime_years:
            raise refusal(
                (*path, "ageing", "warranty"),
                f"ends in year {curve[-1].year}; add a point for year {lifetime_years}, the last "
                "of lifetime_years",
            )
        for index, cells in enumerate(self.augmentations):
            if cells.after_years >= lifetime_years:
                raise refusal(
                    (*path, "augmentations", index, "after_years"),
                    f"must be less than lifetime_years, {lifetime_years}, or the cells never run",
                )
        if self.most_mwh > (1 + MAX_ADDED) * self.storage.energy_mwh:
            raise refusal(
                (*path, "augmentations"),
                f"may add at most {MAX_ADDED} times the plant's energy_mwh; check the units",
            )

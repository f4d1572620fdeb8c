"""What must keep running when the grid fails."""

from datetime import datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator, Field

from wattworth.schemas.common import Input, Share
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.fields import instant


class Backup(Input):
    """The load for which the chances of lasting through an outage are given."""

    critical_share: Share = 0.5
    """The share of the load, in each step, that PV and battery must then carry."""


class GridOutage(Input):
    """A time without the grid. It is a what-if, and leaves the bill as it is."""

    start: Annotated[datetime, BeforeValidator(instant)]
    """When it starts, with its UTC offset, within the load's year."""
    hours: Annotated[float, Field(ge=0.01, le=720)]
    """Its length, in hours."""

    def steps(self, year: TimeSeries) -> range:
        """Return every step that it touches, counting on past the year's end."""
        step, since = timedelta(minutes=year.step_minutes), self.start - year.start
        return range(since // step, -(-(since + timedelta(hours=self.hours)) // step))


class RequiredBackup(Backup):
    """The critical load, and the outages through which it must be carried."""

    outages: Annotated[list[GridOutage], Field(max_length=50)] = Field(default=[])
    """Each is ridden through alone, from the charge that the battery has at its start."""

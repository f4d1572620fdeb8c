"""The API's way to have files read."""

from itertools import accumulate, pairwise

from wattworth.schemas.meter_sets import MeterList, MeterSetFacts, MeterSetOptions
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import SeriesFacts, Upload, UploadOptions
from wattworth.service.http.side_processes.pool import LIMITS, NoAnswer, Pool
from wattworth.settings import MEGABYTE, Settings
from wattworth.workers.meter_sets import PackedMeters

_SET_SECONDS = 300


class Readers(Pool):
    """Side processes that read files."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("wattworth.service.http.side_processes.reading")
        self._limits = settings.max_series_values, round(settings.max_body_mb * MEGABYTE)

    async def read(self, content: bytes, options: UploadOptions) -> Upload:
        """Read a file, or raise InvalidInput."""
        order = {"options": options.model_dump(mode="json"), "limits": self._limits}
        try:
            answer, values = await self.call(order, content)
        except NoAnswer:
            message = f"The file is damaged, or needs more than {LIMITS} to read"
            raise InvalidInput.at((), message) from None
        return Upload.from_bytes(SeriesFacts.model_validate(answer["facts"]), values)


class MeterReaders(Pool):
    """Side processes that read files of meters, which hold up no upload of a series."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("wattworth.service.http.side_processes.meter_reading", _SET_SECONDS)
        each = settings.max_series_values, round(settings.max_body_mb * MEGABYTE)
        unpacked = round(2 * settings.max_meter_set_mb * MEGABYTE)
        self._limits = settings.max_meter_set_values, unpacked, each

    async def read(self, content: bytes, options: MeterSetOptions) -> PackedMeters:
        """Read a file, or raise InvalidInput."""
        order = {"options": options.model_dump(mode="json"), "limits": self._limits}
        try:
            answer, produced = await self.call(order, content)
        except NoAnswer:
            message = f"The file is damaged, or needs more than {_SET_SECONDS} s or 3 GB to read"
            raise InvalidInput.at((), message) from None
        edges = pairwise(accumulate(answer["sizes"], initial=0))
        listed, *values = (produced[start:stop] for start, stop in edges)
        facts = MeterSetFacts.model_validate(answer["facts"])
        return PackedMeters(facts, MeterList.model_validate_json(listed), values)

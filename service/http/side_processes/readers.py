"""The API's way to have files read."""

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import SeriesFacts, Upload, UploadOptions
from wattworth.service.http.side_processes.pool import LIMITS, NoAnswer, Pool
from wattworth.settings import MEGABYTE, Settings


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

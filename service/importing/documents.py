"""Files that are no plain tables: which reader takes them, and how an archive's are joined."""

import re

from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import entsoe, feeds, green_button, json_tables, nem12, weather
from wattworth.service.importing.faults import choose, listed
from wattworth.service.importing.files import Sheet
from wattworth.service.importing.readings import Readings

_JSON = re.compile(r'\{|\[\s*([\[\]{"]|(-?[\d.eE+-]+|null)\s*[,\]]\s*[-\dn])')
_STYLES = (".xsl", ".xslt", ".xsd")


def is_document(text: str) -> bool:
    """Say whether a text is XML or JSON, and so is not to be split into cells."""
    head = text[:20_000].lstrip().lower()
    return bool(_JSON.match(head)) or (head.startswith("<") and "<table" not in head)


def read(
    texts: dict[str, str],
    sheets: list[Sheet],
    options: UploadOptions,
    limits: tuple[int, int],
    warnings: list[str],
) -> Readings | weather.Layout | None:
    """Read a file's documents and sheets, within limits of values and rows; None for tables."""
    max_values, max_rows = limits
    names = [*texts, *(sheet.name for sheet in sheets)]
    if options.sheet in names:
        texts = {name: text for name, text in texts.items() if name == options.sheet}
        sheets = [sheet for sheet in sheets if sheet.name == options.sheet]
        options = options.model_copy(update={"sheet": None})
    texts = {name: text for name, text in texts.items() if not name.lower().endswith(_STYLES)}
    if not texts:
        if meters := [sheet for sheet in sheets if nem12.recognise(sheet.rows)]:
            _skip([sheet for sheet in sheets if not nem12.recognise(sheet.rows)], warnings)
            rows = [row for sheet in meters for row in sheet.rows]
            return nem12.read(rows, options, max_values, warnings)
        return (
            weather.recognise(sheets[0].rows) if len(sheets) == 1 and not options.column else None
        )
    markup = [text for text in texts.values() if text.lstrip().startswith("<")]
    if not markup and not sheets:
        parsed = [json_tables.parse(text) for text in texts.values()]
        year = weather.in_json(parsed[0]) if len(parsed) == 1 and not options.column else None
        return year or feeds.read(parsed, options, max_rows, warnings)
    _skip(sheets, warnings)
    if len(markup) == len(texts) and all(map(entsoe.recognise, markup)):
        return entsoe.read(markup, options, max_values, warnings)
    if len(markup) == len(texts) == 1:
        return green_button.read(markup[0], options.node, warnings)
    raise choose("sheet", "The archive holds several files", names)


def _skip(sheets: list[Sheet], warnings: list[str]) -> None:
    if skipped := [sheet.name for sheet in sheets if any(sheet.rows)]:
        warnings.append(f"These were skipped, and `sheet` picks one: {listed(skipped)}.")

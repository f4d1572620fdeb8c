"""Walking through XML that nobody vouches for."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from wattworth.service.importing.faults import unreadable

_MAX_DEPTH = 40


def elements(text: str) -> Iterator[tuple[str, Element]]:
    """Yield each element as it closes, with its bare name. Entities are never expanded."""
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > _MAX_DEPTH:
                raise unreadable(f"The XML is nested more than {_MAX_DEPTH} levels deep")
            if event == "end":
                yield element.tag.rpartition("}")[2], element
    except (ParseError, DefusedXmlException, UnicodeError) as error:
        cause = str(error)[:200]
        raise unreadable(f"Not valid XML, or XML with entities of its own: {cause}") from None


def fields(element: Element) -> dict[str, str]:
    """Return the text of an element's children, by their bare names."""
    return {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in element}

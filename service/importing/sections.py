"""Blocks of rows that tell the same times under different headings."""

import re
from itertools import pairwise

from wattworth.service.importing.table import Section, Table, cell_at

_FIGURES = re.compile(r"\d[\d/.-]{5,9}[T ]?\d\d?:[\d:]+|\d+([/.-])\d+\1\d+|\d+ hours")


def sections_of(table: Table, body: list[int], times: int) -> dict[str, Section]:
    """Group the `body` rows of a table by what stands above each block, if times recur."""
    rows, width = table.rows, len(table.headers)
    breaks = [at for at, (above, row) in enumerate(pairwise(body), 1) if row - above > 1]
    if not breaks:
        return {}
    blocks = list(pairwise([0, *breaks, len(body)]))
    headers = []
    titles: list[str] = []
    header = tuple(table.names)
    for begin, _ in blocks:
        lines = rows[body[begin - 1] + 1 if begin else 0 : body[begin]]
        if lines and sum(bool(cell.strip()) for cell in lines[-1]) > 1:
            own = tuple(" ".join(cell_at(lines[-1], at).split()) for at in range(width))
            header, lines = own, lines[:-1]
        headers.append(header)
        titles.append(_FIGURES.sub("", " ".join(lines[-1])) if lines else "".join(titles[-1:]))
    texts = [" ".join(each) for each in headers] if len(set(headers)) > 1 else titles
    if not 1 < len(set(texts)) <= 1000:
        return {}
    words = {text: list(dict.fromkeys(re.findall(r"[^\W_]+", text))) for text in set(texts)}
    common = set.intersection(*map(set, words.values()))
    found: dict[str, Section] = {}
    for (begin, end), text, header in zip(blocks, texts, headers, strict=True):
        name = " ".join([word for word in words[text] if word not in common] or words[text]) or "1"
        section = found.setdefault(name, Section([[h] if h else [] for h in header], []))
        section.rows.extend(range(begin, end))
    told = [{cell_at(rows[body[at]], times) for at in each.rows} for each in found.values()]
    shared = sum(map(len, told)) - len(set().union(*told))
    return found if 2 * shared > min(map(len, told)) else {}

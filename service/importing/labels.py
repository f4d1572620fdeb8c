"""What the words of a header or a row's label say about a meter's registers."""

import re
import unicodedata
from collections.abc import Iterable

_BAND = re.compile(
    r"\b(?:(?:t|tarif+[aeo]?|tarief|rate|register|telwerk|zone|strefa|fascia|f|p|l|phase|fase) ?"
    r"[1-9]|(?<=\b[12] 8 )[1-9]|(?:on|off|mid|super off) ?peak|peak|shoulder|day|night|low|high"
    r"|normal|dag|nacht|tag|laag|hoog|normaal|dal|piek|[hnv]t|h[pc]|(?:hoch|nieder)tarif"
    r"|jour|nuit|pleines?|creuses?|punta|llano|valle|ponta|cheias?|vazio|natt?|paiva|yo"
    r"|dzien|noc|giorno|notte|dia|noche)\b"
)
_EXPORT = re.compile(
    r"export|return|received|inje[ck]|inyec|terug|einspeis|feed ?in|surplus|excedent|vertid|immess"
    r"|oddan|generat|produ[ckz]|erzeug|solar|\bpv\b|\b2 8 \d"
)
_TOTAL = re.compile(r"\b(?:tota+le?|sum|summe|gesamt\w*|net|1 8 0)\b")


def folded(text: str) -> str:
    """Ignore case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(text: str) -> str:
    """Reduce a label to its words and numbers, without accents."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", parted.casefold()))
    return " ".join(re.findall(r"[^\W_]+", plain))


def is_export(label: str) -> bool:
    """Say whether a label names energy that leaves a site, or is made there."""
    return bool(_EXPORT.search(words(label)))


def is_total(label: str) -> bool:
    """Say whether a label names a sum of others."""
    return bool(_TOTAL.search(words(label)))


def stream(label: str) -> str | None:
    """Return what is left of a label without its tariff band or phase; None if it names neither."""
    rest, count = _BAND.subn("", words(label))
    return " ".join(rest.split()) if count else None


def same_stream(label: str, others: Iterable[str]) -> list[str]:
    """Return the labels that differ from one only in their tariff band or phase."""

    def key(text: str) -> tuple[tuple[str, ...], bool] | None:
        # A single digit numbers the register, as in "Electricity 1 (low)"; more number a meter.
        rest = stream(text)
        return None if rest is None else (tuple(re.findall(r"\S\S+", rest)), is_export(text))

    own, band = key(label), _BAND.findall(words(label))
    if own is None:
        return []
    return [each for each in others if key(each) == own and _BAND.findall(words(each)) != band]


def matching(wanted: str, labels: Iterable[str]) -> list[str]:
    """Return the labels that begin with some words, or else those that hold them."""
    key = words(wanted)
    every = {label: f" {words(label)} " for label in labels if key}
    starting = [label for label, text in every.items() if text.startswith(f" {key} ")]
    return starting or [label for label, text in every.items() if f" {key} " in text]

"""A portfolio's meters in the order in which they are valued."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from wattworth.schemas.common import refusal
from wattworth.schemas.meter_sets import Meter, MeterSource
from wattworth.schemas.portfolio.parts import UNGROUPED, Customer

_AT_ONCE = 16


class Roster:
    """Meters are taken group by group, so that a chunk has sums for few groups."""

    def __init__(self, sources: Sequence[MeterSource], sites: Sequence[Customer]) -> None:
        self._sources, self._given = sources, {site.name: site for site in sites}
        self._places = [(at, i) for at, own in enumerate(sources) for i in range(len(own.names))]
        self.names = [name for own in sources for name in own.names]
        self._check(sites)
        groups = [own.group if (own := self._given.get(n)) else UNGROUPED for n in self.names]
        self.groups = list(dict.fromkeys(groups))
        ranks = {name: rank for rank, name in enumerate(self.groups)}
        self.order = sorted(range(len(groups)), key=lambda at: ranks[groups[at]])
        """Each meter's place in `names`."""

    def customer(self, name: str) -> Customer:
        """Return what is known of a meter's site."""
        return self._given.get(name) or Customer.model_construct(name=name)

    def read(self, chunk: range) -> Iterator[tuple[int, Meter]]:
        """Load a stretch of `order`, a few neighbours at a time, with their places in `names`."""
        wanted = enumerate(self.order[chunk.start : chunk.stop])
        for _, run in groupby(
            wanted, lambda own: (own[1] - own[0], self._places[own[1]][0], own[1] // _AT_ONCE)
        ):
            places = [place for _, place in run]
            source, first = self._places[places[0]]
            meters = self._sources[source].read(first, first + len(places))
            yield from zip(places, meters, strict=True)

    def _check(self, sites: Sequence[Customer]) -> None:
        seen: set[str] = set()
        for name, (source, _) in zip(self.names, self._places, strict=True):
            if name in seen:
                raise refusal(("meters", source), f"two meters are named {name!r}; rename one")
            seen.add(name)
        seen |= {own.name for source in self._sources for own in source.skipped}
        counts: Counter[str] = Counter()
        for index, site in enumerate(sites):
            counts[site.name] += 1
            if counts[site.name] > 1:
                raise refusal(("sites", index, "name"), f"{site.name!r} is listed twice")
            if site.name not in seen:
                some = ", ".join(map(repr, self.names[:3]))
                message = f"no meter is named {site.name!r}; the first are {some}"
                raise refusal(("sites", index, "name"), message)

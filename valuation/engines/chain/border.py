"""A chain's sheet as arrays, with a multiplier for each total after its variables."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse

from wattworth.valuation.engines.algebra import Amount
from wattworth.valuation.engines.chain.model import UNUSED, Chain


def as_matrix(amounts: Iterable[Amount], columns: int) -> sparse.csr_array:
    """Write the terms of each amount as a row."""
    terms = [amount.terms for amount in amounts]
    starts = np.cumsum([0, *map(len, terms)])
    places = np.array([at for row in terms for at in row], np.int64)
    entries = np.array([weight for row in terms for weight in row.values()], np.float64)
    return sparse.csr_array((entries, places, starts), shape=(len(terms), columns))


class Border:
    """`matrix` times the values, plus `constants`, must not fall below zero."""

    def __init__(self, chain: Chain, fixed: Mapping[int, float]) -> None:
        sheet, self.count = chain.sheet, len(chain.sheet.lows)
        summed = np.zeros(self.count + 1, np.bool_)
        for slot in chain.sums:
            summed[chain.shared[slot]] = True
        self.totals = np.flatnonzero(summed[:-1])
        self.size = self.count + len(self.totals) + 1
        """The last place stands for no variable."""
        self.multipliers = np.arange(self.count, self.size - 1)

        self.lows, self.highs = np.zeros((2, self.size))
        self.lows[: self.count], self.highs[: self.count] = sheet.lows, sheet.highs
        self.lows[list(fixed)] = self.highs[list(fixed)] = list(fixed.values())
        moves = self.lows < self.highs
        moves[self.totals] = moves[self.multipliers] = True
        self.free = np.flatnonzero(moves)
        self.costs = as_matrix([chain.objective], self.size).toarray()[0]

        rows = [row for row in sheet.rows if any(moves[at] for at in row.terms)]
        for at in np.flatnonzero(moves[: self.count] & ~summed[:-1]).tolist():
            rows += [
                Amount({at: -1.0}, self.lows[at], 0, 0),
                Amount({at: 1.0}, -self.highs[at], 0, 0),
            ]
        self.matrix = -as_matrix(rows, self.size)
        self.by_row, self.by_column = (
            (own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data.copy())
            for own in (self.matrix, self.matrix.T.tocsr())
        )
        self.constants = -np.array([row.constant for row in rows], np.float64)

        multiplier = np.full(self.count + 1, self.size - 1)
        multiplier[self.totals] = self.multipliers
        self.indices = np.empty((len(chain.shared), chain.stages), np.int64)
        """What each shared slot stands for [slot, stage]."""
        for row, (slot, own) in zip(self.indices, chain.shared.items(), strict=True):
            row[:] = (
                multiplier[own]
                if slot in chain.sums
                else np.where(own == UNUSED, self.size - 1, own)
            )

        self.edges = np.array([*(run.first for run in chain.runs), chain.stages], np.int64)
        self.places = np.zeros((len(chain.shared), chain.stages), np.uint16)
        members = []
        for run, stop in zip(chain.runs, self.edges[1:], strict=True):
            met = self.indices[:, run.first : stop]
            place = np.zeros(self.size, np.int64)
            place[met] = 1
            own = np.flatnonzero(place[:-1])
            place[own] = 2 + np.arange(len(own))
            self.places[:, run.first : stop] = place[met]
            members.append([run.start, run.end, *own.tolist()])
        width = max(map(len, members))
        self.members = np.array([own + [self.size - 1] * (width - len(own)) for own in members])

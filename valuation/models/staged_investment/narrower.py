"""What each state is worth to an owner with less freedom than the whole plan has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from wattworth.schemas.staged_investment import START
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.regression import Bracket, Outcomes, fit_policy, value_policy
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.ledger import Ledger
from wattworth.valuation.models.staged_investment.problems import Menu, pose, pose_with_lapses
from wattworth.valuation.models.staged_investment.solution import Estimate, Rigid, sure_purchases

_BATCH_NODES = 24  # Menus valued together share one basis, which can serve only so many.


@dataclass(frozen=True)
class Narrower:
    """More freedom is never worth less, so sampling error is not allowed to say that it is."""

    flows: CashFlows
    value: Estimate
    """Of the whole plan."""
    hinges: int | None
    paths: int

    def rigid(self, progress: Progress) -> dict[int, Rigid]:
        """Value buying each state today and nothing later, but renewing where that is optional."""
        flows, found = self.flows, sure_purchases(self.flows)
        for done, (node, moves) in enumerate(flows.first_moves.items()):
            share = stage(progress, done / len(found), (done + 1) / len(found))
            if len(moves) > 1 and (free := self._renewing(node, share)).npv > found[node].npv:
                found[node] = free
        return found

    def _renewing(self, node: int, progress: Progress) -> Rigid:
        flows, direct, ledger = self.flows, self.flows.graph.direct(node), Ledger(self.flows)
        assert direct is not None
        posed = pose_with_lapses(flows, (direct,), 1)
        policy = fit_policy(posed.problem, stage(progress, 0.0, 0.3), hinges=self.hinges)

        def observe(outcomes: Outcomes) -> None:
            moves = posed.in_stages(outcomes.moves)
            ledger.add(moves, outcomes.states, flows.npv(moves, outcomes.states))

        # The first of a node's moves is the one that leaves every renewal open.
        seed, share = flows.investment.terms.seed, stage(progress, 0.3, 1.0)
        npv = min(
            value_policy(policy, self.paths, seed, share, observe, 0).value[0], self.value.mean
        )
        return Rigid(float(npv), ledger.expected(npv))

    def options(
        self, rigid: Mapping[int, Rigid], progress: Progress
    ) -> tuple[dict[int, Estimate], dict[int, Estimate]]:
        """Return the single and the compound value of each node."""
        graph = self.flows.graph
        singles: dict[int, Menu] = {}
        compounds: dict[int, Menu] = {}
        for node in range(1, len(graph.names)):
            if (direct := graph.direct(node)) is not None:
                singles[node] = (direct,)
            allowed = graph.below(node) | {node}
            moves = enumerate(graph.transitions)
            compounds[node] = tuple(index for index, move in moves if move.target in allowed)

        found = {tuple(range(len(graph.transitions))): self.value}
        menus = [
            m for m in dict.fromkeys([*singles.values(), *compounds.values()]) if m not in found
        ]
        batches = list(self._batches(menus))
        for index, batch in enumerate(batches):
            share = stage(progress, index / len(batches), (index + 1) / len(batches))
            found |= zip(batch, self._value(batch, share), strict=True)

        single_values = {
            node: found[menu]._replace(mean=max(found[menu].mean, rigid[node].npv))
            for node, menu in singles.items()
        }
        return single_values, {
            node: max(found[menu], single_values.get(node, Estimate(0.0, 0.0)))
            for node, menu in compounds.items()
        }

    def _value(self, menus: Sequence[Menu], progress: Progress) -> Iterator[Estimate]:
        posed, seed = pose(self.flows, menus), self.flows.investment.terms.seed
        policy = fit_policy(posed.problem, stage(progress, 0.0, 0.2), hinges=self.hinges)
        bracket = value_policy(policy, self.paths, seed, stage(progress, 0.2, 1.0))
        for menu, start in zip(menus, posed.starts, strict=True):
            mean, error = at_least_now(self.flows, menu, bracket, start)
            yield Estimate(min(mean, self.value.mean), error)

    def _batches(self, menus: Sequence[Menu]) -> Iterator[list[Menu]]:
        batch: list[Menu] = []
        nodes, most = 0, 0 if self.flows.holdings.lapsing else _BATCH_NODES
        for menu in menus:
            size = len({self.flows.graph.transitions[move].source for move in menu})
            if batch and nodes + size > most:
                yield batch
                batch, nodes = [], 0
            batch.append(menu)
            nodes += size
        if batch:
            yield batch


def at_least_now(flows: CashFlows, menu: Menu, bracket: Bracket, node: int) -> Estimate:
    """Read a value, raised to what buying today and stopping, or never buying, is sure to give."""
    first = (flows.graph.transitions[move] for move in menu)
    now = [flows.today[flows.first_moves[m.target]].max() for m in first if m.source == START]
    return Estimate(float(max(0.0, bracket.value[node], *now)), float(bracket.standard_error[node]))

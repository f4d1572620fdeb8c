"""Prometheus metrics. The store does the counting, so every API process reports the same."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from wattworth.workers import presence
from wattworth.workers.connection import Connection
from wattworth.workers.queue import POOLS, Priority, lane

_BOUNDS = [*(str(4**bucket / 1000) for bucket in range(1, 12)), "+Inf"]
"""The upper ends of the buckets that the scripts' `observe` fills, in seconds."""

Counts = dict[tuple[str, ...], int]


class StoreMetrics(Collector):
    """The state of the queue, and the history of its jobs."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def collect(self) -> Iterator[Metric]:
        """Read every metric from the store."""
        yield from self._gauges()
        counts: defaultdict[str, Counts] = defaultdict(dict)
        for field, value in self._connection.redis.hscan_iter("ww:metrics", count=1000):
            name, *labels = field.decode().split("|")
            counts[name][tuple(labels)] = int(value)
        yield _counter("jobs_ended", "Jobs ended.", ["kind", "status", "code"], counts["ended"])
        yield _counter("jobs_requeued", "Jobs taken from a worker.", ["kind"], counts["requeued"])
        yield _histogram("job_wait_seconds", "From acceptance to first start.", counts["wait"])
        yield _histogram("job_run_seconds", "From last start to end.", counts["run"])

    def _gauges(self) -> Iterator[Metric]:
        reads = self._connection.redis.pipeline(transaction=False)
        reads.info("memory")
        reads.zcard("ww:leases")
        for pool in POOLS:
            for priority in Priority:
                reads.zcard(f"ww:waiting:{lane(pool, priority)}")
        memory, running, *waiting = reads.execute()
        up, lanes = presence.pools_up(self._connection), len(Priority)
        depth = GaugeMetricFamily("wattworth_queue_depth", "Jobs waiting.", labels=["pool"])
        workers = GaugeMetricFamily("wattworth_workers", "Worker hosts up.", labels=["pool"])
        for index, pool in enumerate(POOLS):
            depth.add_metric([pool], sum(waiting[index * lanes : (index + 1) * lanes]))
            workers.add_metric([pool], up[pool])
        yield from (depth, workers)
        yield GaugeMetricFamily("wattworth_jobs_running", "Jobs in a worker's hands.", running)
        yield GaugeMetricFamily("wattworth_store_bytes", "Store memory.", memory["used_memory"])


def _counter(name: str, meaning: str, labels: list[str], counts: Counts) -> Metric:
    family = CounterMetricFamily(f"wattworth_{name}", meaning, labels=labels)
    for values, count in sorted(counts.items()):
        family.add_metric(values, count)
    return family


def _histogram(name: str, meaning: str, counts: Counts) -> Metric:
    family = HistogramMetricFamily(f"wattworth_{name}", meaning, labels=["kind"])
    for kind in sorted({kind for kind, _ in counts}):
        totals = accumulate(counts.get((kind, str(at + 1)), 0) for at in range(len(_BOUNDS)))
        buckets = list(zip(_BOUNDS, totals, strict=True))
        family.add_metric([kind], buckets, counts.get((kind, "sum"), 0) / 1000)
    return family

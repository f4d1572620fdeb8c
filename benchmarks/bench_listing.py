"""Listing and filtering 20,000 jobs against 2,000, over HTTP, each in a store of its own.

The rare values belong to the oldest jobs, which a scan would reach last.
"""

from contextlib import contextmanager
from functools import partial

from benchmarks.harness import Figure, in_turns
from tests import stack
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.access import ANYONE
from wattworth.settings import Settings
from wattworth.workers.connection import Connection
from wattworth.workers.jobs import JobStore

RARE = 60


class NoQueue:
    """No worker runs, so no message is needed."""

    def send(self, offered):
        pass


@contextmanager
def filled(count):
    """Give an API with that many jobs, and the queries to time."""
    with stack.redis_server() as url, stack.Role("api", redis_url=url) as role:
        jobs = JobStore(Connection(url), NoQueue(), Settings())
        rare, common = (
            KINDS[kind].request(**stack.example(kind))
            for kind in ("buffer-sizing", "staged-investment")
        )
        times = []
        for n in range(count):
            word = "rare" if n < RARE else "common"
            own = {"label": word, "metadata": {"site": word, "run": str(n), "team": "all"}}
            job, _ = jobs.submit(ANYONE, (rare if n < RARE else common).model_copy(update=own))
            if n < RARE:
                jobs.cancel(ANYONE, job.id)
            times.append(job.created_at.isoformat())
        yield (
            role.api,
            {
                "no filter": {},
                "`kind`": {"kind": "buffer-sizing"},
                "`status`": {"status": "cancelled"},
                "`kind` and `status`, no match": {"kind": "buffer-sizing", "status": "queued"},
                "`label`": {"label": "rare"},
                "`metadata`": {"metadata": "site:rare"},
                "`metadata`, one match": {"metadata": ["team:all", "run:7"]},
                "`created_after`": {"created_after": times[-RARE]},
                "`created_after`, no match": {"created_after": times[-1]},
                "common and rare values": {"metadata": "team:all", "label": "rare"},
            },
        )


def page(api, query):
    return api.get("/v1/jobs", params=query).raise_for_status()


def measure():
    with filled(2_000) as small, filled(20_000) as large:
        for name in small[1]:
            few, many = in_turns(
                *(partial(page, api, queries[name]) for api, queries in (small, large)), rounds=30
            )
            detail = f"{1000 * many:.1f} ms against {1000 * few:.1f} ms"
            yield Figure(f"Listing, {name}", many / few, "×", at_most=2, detail=detail)

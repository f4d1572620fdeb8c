"""Small jobs with callbacks, while the API, the workers and the store are killed at random.

`CHAOS_JOBS` lowers the number of jobs.
"""

import contextlib
import http.client
import json
import os
import random
import re
import secrets
import threading
import time
from base64 import b64encode
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil

from benchmarks.harness import Figure
from tests.stack import example, running, service

JOBS = int(os.environ.get("CHAOS_JOBS", "20000"))
KILLS_EACH = 10
VICTIMS = {"API": "api_server", "workers": "quick@", "store": "valkey"}
CLIENTS = 4
BACKLOG = 100
"""Submissions keep this near to the deliveries, so that kills meet every stage of a job."""
PATIENCE_SECONDS = 120
KIND = "chp-investment"
REQUEST = example(KIND)


class Receiver(BaseHTTPRequestHandler):
    """Notes each ending that is reported for a job."""

    protocol_version = "HTTP/1.1"

    def do_POST(self):
        with contextlib.suppress(ValueError, OSError):  # The sender may be killed half-way.
            job = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.server.endings[job["id"]].add((job["status"], job["finished_at"]))
            self.wfile.write(b"HTTP/1.1 204 No Content\r\n\r\n")


class Caller(threading.local):
    """One bare connection for each thread, which tries until the service answers."""

    def __init__(self, port):
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)

    def ask(self, method, path, body=None, **headers):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                self.connection.request(method, path, body, headers)
                response = self.connection.getresponse()
                answer = response.read()
                if response.status != 503:
                    assert response.status < 300, answer
                    return json.loads(answer)
            except (OSError, http.client.HTTPException):
                self.connection.close()
            time.sleep(0.2)
        raise TimeoutError(f"no answer to {method} {path}")

    def every_job(self):
        query = ""
        while True:
            page = self.ask("GET", f"/v1/jobs?limit=100{query}")
            yield from page["jobs"]
            if not page["next_cursor"]:
                return
            query = f"&cursor={page['next_cursor']}"


def kill(role, word, chance):
    """Kill one of the service's own children, or one of a worker's. False if it is not up."""
    with contextlib.suppress(StopIteration, psutil.Error):
        child = role.child(word)
        family = [child, *child.children(recursive=True)]
        if word == VICTIMS["workers"] and len(family) > 1 and chance.random() < 0.5:
            family = [chance.choice(family[1:])]
        for process in running(family):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        return True
    return False


def wait_for(progress, goal):
    """Wait until `progress()` reaches a goal, or stands still for too long."""
    last, since = -1, time.monotonic()
    while (now := progress()) < goal and time.monotonic() - since < PATIENCE_SECONDS:
        if now != last:
            last, since = now, time.monotonic()
        time.sleep(0.05)


def run(role, receiver):
    """Submit every job amid the kills. Returns the accepted ids, the kills and the final jobs."""
    caller, chance = Caller(role.api.base_url.port), random.Random(0)
    order = chance.sample([*VICTIMS] * KILLS_EACH, KILLS_EACH * len(VICTIMS))
    plan = dict(zip(chance.sample(range(1, JOBS), len(order)), order, strict=True))
    request = REQUEST | {"callback_url": f"http://127.0.0.1:{receiver.server_port}/"}
    kills = Counter()

    def submit(index):
        body = json.dumps(request | {"label": str(index)}).encode()
        headers = {"Content-Type": "application/json", "Idempotency-Key": str(index)}
        return caller.ask("POST", f"/v1/jobs/{KIND}", body, **headers)["id"]

    with ThreadPoolExecutor(CLIENTS) as clients:
        answers = []
        for index in range(JOBS):
            wait_for(lambda: len(receiver.endings), index - BACKLOG)
            answers.append(clients.submit(submit, index))
            if victim := plan.get(index):
                answers[max(0, index - CLIENTS)].result()
                time.sleep(chance.uniform(0, 0.02))
                wait_for(lambda victim=victim: kill(role, VICTIMS[victim], chance), True)
                kills[victim] += 1
        accepted = [answer.result() for answer in answers]
    wait_for(lambda: len(receiver.endings), JOBS)
    return accepted, kills, list(caller.every_job())


def measure():
    settings = {"workers": 1, "quick_workers": 2, "lease_seconds": 2, "max_attempts": 100}
    settings |= {"callback_hosts": "127.0.0.1", "log_level": "warning"}
    settings |= {"callback_secrets": "whsec_" + b64encode(secrets.token_bytes(32)).decode()}
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as receiver, service(**settings) as role:
        receiver.endings = defaultdict(set)
        receiver.handle_error = lambda *_: None  # A killed sender resets its connections.
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        started = time.monotonic()
        accepted, kills, jobs = run(role, receiver)
        seconds = time.monotonic() - started
        counted = re.findall(
            r"^wattworth_jobs_ended_total\S* (\S+)", role.api.get("/metrics").text, re.M
        )
        receiver.shutdown()

    succeeded = {job["id"] for job in jobs if job["status"] == "succeeded"}
    missing = set(accepted) - receiver.endings.keys()
    for job in jobs:
        receiver.endings[job["id"]].add((job["status"], job["finished_at"]))
    # A second result shows as a second job for one key, or as a job that ended twice.
    twice = len(jobs) - len({job["label"] for job in jobs})
    twice += max(
        sum(len(endings) > 1 for endings in receiver.endings.values()),
        round(sum(map(float, counted))) - len(jobs),
    )
    again = sum(job["attempts"] > 1 for job in jobs)
    detail = f"Of {JOBS:,} in {seconds:.0f} s; {again} were started more than once"
    yield Figure(
        "Jobs lost", JOBS - len(succeeded & set(accepted)), "jobs", at_most=0, detail=detail
    )
    yield Figure("Jobs with two results", twice, "jobs", at_most=0)
    yield Figure("Callbacks missing", len(missing), "jobs", at_most=0)
    for victim in VICTIMS:
        yield Figure(f"Kills of the {victim}", kills[victim], "times", at_least=KILLS_EACH)

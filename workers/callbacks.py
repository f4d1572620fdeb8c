"""The callbacks that ended jobs owe, and the secrets that sign them."""

import base64
import secrets
from typing import NamedTuple

from wattworth.schemas.jobs import Job
from wattworth.settings import Settings
from wattworth.workers import records
from wattworth.workers.connection import Connection


class Owed(NamedTuple):
    """A job to be posted."""

    job: Job
    secrets: list[str]


class CallbackStore:
    """A callback stays owed until its outcome is recorded, so it is made at least once."""

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._set = [secret.get_secret_value() for secret in settings.callback_secrets]

    def secrets(self, owner: str) -> list[str]:
        """Return the operator's secrets, or else the one made for this owner on first use."""
        if self._set:
            return self._set
        fresh = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        return [self._connection.run("callback_secret", owner, fresh).decode()]

    def claim(self, most: int, seconds: float) -> list[Owed]:
        """Take callbacks that are due. Nobody else takes them for so many seconds."""
        found = self._connection.run("callback_claim", most, round(1000 * seconds))
        known = {owner: self.secrets(owner.decode()) for owner in {owner for owner, _ in found}}
        return [Owed(records.job_from(view), known[owner]) for owner, view in found]

    def put_off(self, owed: Owed, seconds: float) -> None:
        """Give a callback back untried."""
        self._connection.run("callback_settle", owed.job.id, round(1000 * seconds))

    def settle(
        self, owed: Owed, status: int | None, error: str | None, pause: float | None
    ) -> None:
        """Record an attempt. With no `pause`, in seconds, it was the last."""
        wait = "" if pause is None else round(1000 * pause)
        self._connection.run("callback_settle", owed.job.id, wait, status or "", error or "")

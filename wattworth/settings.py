"""Settings, read from `WATTWORTH_*` environment variables."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from wattworth.schemas.series.timeseries import MAX_VALUES

MEGABYTE = 2**20

_ORIGIN = re.compile(r"(https?)://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(?::([0-9]{1,5}))?/?")
_PREFIX = re.compile(r"(/(?!\.+(/|$))[A-Za-z0-9._~-]+)*")
_OWN_PATH = re.compile(
    r"/(v1|docs|openapi\.json|healthz|readyz|metrics)"
    r"|/(v1/(jobs|series|meter-sets|usage)|static-offline-docs)(/.*)?"
)


def _name_and_key(entry: SecretStr) -> tuple[str, str]:
    name, _, key = entry.get_secret_value().partition(":")
    return name.strip(), key.strip()


class Settings(BaseSettings):
    """Everything an operator can set. docs/operations.md explains each one."""

    model_config = SettingsConfigDict(
        env_prefix="WATTWORTH_", env_ignore_empty=True, hide_input_in_errors=True
    )

    redis_url: SecretStr | None = None
    data_dir: Path = Path("wattworth-data")
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(min(os.cpu_count() or 1, 8), ge=1)
    quick_workers: int = Field(2, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: Annotated[list[SecretStr], NoDecode] = []
    callers: Annotated[list[SecretStr], NoDecode] = []
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    cors_origins: Annotated[list[str], NoDecode] = []
    root_path: str = ""
    read_timeout_seconds: float = Field(30, gt=0, le=86_400)

    callback_hosts: Annotated[list[str], NoDecode] = []
    callback_secrets: Annotated[list[SecretStr], NoDecode] = []

    retention_days: float = Field(30, gt=0, le=36_500)
    max_wait_seconds: int = Field(60, ge=0)
    max_body_mb: float = Field(64, gt=0)
    max_nesting: int = Field(32, ge=8, le=100)
    max_series_values: int = Field(2_000_000, ge=1, le=MAX_VALUES)
    max_meter_set_mb: float = Field(256, gt=0, le=1024)
    max_meter_set_values: int = Field(20_000_000, ge=1, le=50_000_000)
    max_estimated_seconds: float = Field(3600, gt=0)
    max_sweep_cases: int = Field(10_000, ge=1)
    max_sweep_mb: float = Field(256, gt=0)
    max_sweep_estimated_seconds: float = Field(86_400, gt=0)
    max_queued_jobs: int = Field(50_000, ge=1)
    max_stored_mb: float = Field(2048, gt=0)
    store_memory_mb: float = Field(4096, gt=0)

    job_time_limit_seconds: float = Field(7200, gt=0)
    job_memory_limit_mb: float = Field(4096, gt=0)
    lease_seconds: float = Field(10, ge=1)
    max_attempts: int = Field(3, ge=1)
    drain_seconds: float = Field(5, ge=0)

    @field_validator(
        "api_keys",
        "callers",
        "allowed_hosts",
        "cors_origins",
        "callback_hosts",
        "callback_secrets",
        mode="before",
    )
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if items := [item.strip() for item in value.split(",") if item.strip()]:
            return items
        raise ValueError("the list is set but holds nothing")

    @field_validator("callers")
    @classmethod
    def _named_keys(cls, entries: list[SecretStr]) -> list[SecretStr]:
        names: dict[str, str] = {}
        for number, (name, key) in enumerate(map(_name_and_key, entries), 1):
            if not (key and re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", name)):
                raise ValueError(
                    f"entry {number} must be NAME:KEY, with a name of up to 64 letters, digits, "
                    "dots, dashes and underscores"
                )
            if names.setdefault(key, name) != name:
                raise ValueError(f"entry {number} gives a second name to a key")
        return entries

    @field_validator("callback_hosts")
    @classmethod
    def _bare_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(re.fullmatch(r"[\w.:\[\]-]+", host, re.ASCII) for host in hosts):
            raise ValueError("list names or addresses, with any port, but no scheme, path or *")
        return hosts

    @field_validator("callback_secrets")
    @classmethod
    def _webhook_secrets(cls, given: list[SecretStr]) -> list[SecretStr]:
        pattern = r"whsec_(?=.{32})([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?"
        if not all(re.fullmatch(pattern, secret.get_secret_value()) for secret in given):
            raise ValueError("each must be whsec_ followed by 24 or more bytes in base64")
        return given

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str], info: ValidationInfo) -> list[str]:
        if "*" in origins and not (info.data.get("api_keys") or info.data.get("callers")):
            raise ValueError("* would let any web page in; list the origins, or set API keys")
        return [origin if origin == "*" else _origin(origin) for origin in origins]

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, path: str) -> str:
        if not _PREFIX.fullmatch(path := path.removesuffix("/")):
            raise ValueError("it must be a path such as /energy, of letters, digits and - . _ ~")
        if _OWN_PATH.fullmatch(path):
            raise ValueError(f"{path} is one of the API's own paths; choose another prefix")
        return path

    @field_validator("redis_url")
    @classmethod
    def _known_scheme(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("it must start with redis://, rediss:// or unix://")
        return url

    @property
    def keys(self) -> dict[str, str | None]:
        """Return every API key with its caller's name, or with None if it has no name."""
        named = {key: name for name, key in map(_name_and_key, self.callers)}
        return {key.get_secret_value(): None for key in self.api_keys} | named

    @property
    def retention_milliseconds(self) -> int:
        """Return how long ended jobs and unused series are kept."""
        return round(self.retention_days * 86_400_000)

    @property
    def store_url(self) -> str:
        """Return the store's address, which every role but `serve` must be given."""
        if self.redis_url is None:
            raise ValueError("Set WATTWORTH_REDIS_URL, or use `wattworth serve`.")
        return self.redis_url.get_secret_value()


def _origin(text: str) -> str:
    found = _ORIGIN.fullmatch(text.lower())
    if not found or int(found[3] or 0) > 65535:
        raise ValueError(
            f"{text!r} is not an origin; write each as https://host or http://host:port, "
            "with no path or wildcard"
        )
    scheme, host, port = found.groups()
    usual = not port or int(port) == (443 if scheme == "https" else 80)
    return f"{scheme}://{host}" + ("" if usual else f":{int(port)}")

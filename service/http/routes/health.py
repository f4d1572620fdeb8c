"""Routes for whatever watches over the service. None needs a key."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wattworth.schemas.jobs import Health
from wattworth.service.http.backend import Services
from wattworth.service.http.errors import Refused, documented
from wattworth.workers import readiness
from wattworth.workers.metrics import StoreMetrics

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> Health:
    """Check that this API process answers."""
    return Health()


@router.get("/readyz", responses=documented(503))
def ready(backend: Services) -> Health:
    """Check that a job submitted now would run; `detail` says why not."""
    if found := readiness.obstacle(backend.connection, backend.settings):
        raise Refused(503, found.code, found.detail, {"Retry-After": "2"})
    return Health()


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
def metrics(backend: Services) -> Response:
    """Read queue depth, waits, run times and outcomes, in Prometheus's text format."""
    text = generate_latest(StoreMetrics(backend.connection))
    return Response(text, media_type=CONTENT_TYPE_LATEST)

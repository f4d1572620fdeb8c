"""The route for what signs a caller's callbacks."""

from fastapi import APIRouter, Response

from wattworth.schemas.jobs import CallbackSecrets
from wattworth.service.http.backend import Owner, Services
from wattworth.service.http.errors import documented

router = APIRouter(tags=["jobs"], responses=documented(401, 503))


@router.get("/v1/callback-secrets")
def get_callback_secrets(backend: Services, owner: Owner, response: Response) -> CallbackSecrets:
    """Read the secrets with which to verify the callbacks of your jobs."""
    response.headers["Cache-Control"] = "no-store"
    return CallbackSecrets(secrets=backend.callbacks.secrets(owner))

"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from wattworth import __version__
from wattworth.service.http import errors
from wattworth.service.http.backend import Backend
from wattworth.service.http.callbacks.courier import Courier
from wattworth.service.http.gate import Gate
from wattworth.service.http.routes import (
    callbacks,
    health,
    jobs,
    meter_sets,
    results,
    series,
    submit,
    usage,
)
from wattworth.service.http.spec import build_spec
from wattworth.settings import Settings

_DESCRIPTION = """What to build, how big, and when.

1. Open a route under **submit** and execute it; its example runs as it is.
2. Poll the `id` in the answer under **jobs**, until `status` is `succeeded`.
3. Under **results**, read it as JSON, as a report or as CSV.

Rates and shares are fractions, and money is in your own currency."""
_DOCS = {
    "syntaxHighlight": False,  # Colouring a year's schedule stalls the browser.
    "tryItOutEnabled": True,
    "validatorUrl": None,
}


def create_app(settings: Settings) -> FastAPI:
    """Build the API. It connects to the store when it starts, not before."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.backend = backend = Backend(settings)
        courier = Courier(backend.callbacks, settings)
        courier.start()
        yield
        await courier.close()
        await backend.migration.close()
        await backend.watcher.close()
        await backend.readers.close()
        await backend.meter_readers.close()
        await backend.writers.close()

    app = FastAPIOffline(
        title="Wattworth",
        version=__version__,
        description=_DESCRIPTION,
        swagger_ui_parameters=_DOCS,
        lifespan=lifespan,
        redoc_url=None,
        servers=[{"url": settings.root_path}] if settings.root_path else None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_route("/v1/jobs/{id}", jobs.poll, ["GET"])
    for routes in (submit, jobs, results, series, meter_sets, usage, health):
        app.include_router(routes.router)
    app.include_router(submit.checks)
    app.include_router(callbacks.router)
    docs = f"{settings.root_path}/docs" if settings.root_path else "docs"
    app.add_route("/", lambda _: RedirectResponse(docs), ["GET"])
    app.add_middleware(Gate, settings=settings)
    errors.install(app)
    app.openapi = cache(partial(build_spec, app))  # type: ignore[method-assign]
    return app

"""The OpenAPI document: FastAPI's own, with each kind's request and result filled in."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from wattworth.schemas.kinds import KINDS
from wattworth.schemas.problems import Problem


def build_spec(app: FastAPI) -> dict[str, Any]:
    """Describe the API. Routes parse and write these bodies themselves, off the event loop."""
    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        servers=app.servers,
    )
    requests: list[tuple[type[BaseModel], JsonSchemaMode]] = [
        (kind.request, "validation") for kind in KINDS.values()
    ]
    results: list[tuple[type[BaseModel], JsonSchemaMode]] = [
        (kind.result, "serialization") for kind in KINDS.values()
    ]
    references, schemas = models_json_schema(
        [*requests, *results, (Problem, "serialization")],
        ref_template="#/components/schemas/{model}",
    )
    components, paths = spec["components"], spec["paths"]
    components["schemas"] = dict(sorted((components["schemas"] | schemas["$defs"]).items()))

    for kind, request in zip(KINDS.values(), requests, strict=True):
        body = {"schema": references[request], "example": kind.short_example()}
        for path in (f"/v1/jobs/{kind.name}", f"/v1/jobs/{kind.name}/check"):
            paths[path]["post"]["requestBody"] = {
                "required": True,
                "content": {"application/json": body},
            }
    for name, models in (("request", requests), ("result", results)):
        answer = paths[f"/v1/jobs/{{id}}/{name}"]["get"]["responses"]["200"]
        schema = {"anyOf": [references[model] for model in models]}
        answer["content"] = {"application/json": {"schema": schema}}

    components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
    for path, operations in paths.items():
        for operation in operations.values() if path.startswith("/v1") else ():
            operation["security"] = [{"apiKey": []}, {}]
            if too_large := operation["responses"].get("413"):  # Whatever reads a body.
                operation["responses"]["408"] = too_large | {
                    "description": "The body came too slowly."
                }
    return spec

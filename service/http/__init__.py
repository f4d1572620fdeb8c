"""The HTTP API: the FastAPI app, its routes, and what every call passes through."""

"""The command line."""

from wattworth.service.cli.commands import app, main

__all__ = ["app", "main"]

"""Let `python -m wattworth` stand for the `wattworth` command."""

from wattworth.service.cli import main

main()

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo serve test check openapi bench

demo: .venv/installed  ## Value the example household through the API, the queue and a worker
	$(BIN)/wattworth example staged-investment | $(BIN)/wattworth run staged-investment -

serve: .venv/installed  ## Run the service on http://127.0.0.1:8000 until Ctrl-C
	$(BIN)/wattworth serve

# These start and kill services of their own, or follow the manual. CI runs them too.
DRILLS := tests/test_manual.py $(patsubst %,tests/service/test_%.py,\
	chunks compose conformance docs_page hosting launcher limits recovery store_faults)

test: .venv/installed-dev  ## With ALL_TESTS=yes, the drills too
	$(BIN)/pytest --numprocesses 3 --dist loadfile $(if $(ALL_TESTS),,$(DRILLS:%=--ignore=%))

check: .venv/installed-dev  ## Style, types, import rules, and that openapi/ is current
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/wattworth openapi | diff -q - openapi/openapi.json || (echo "Run: make openapi"; exit 1)

openapi: .venv/installed
	$(BIN)/wattworth openapi > openapi/openapi.json

bench: .venv/installed-dev  ## Measure, and rewrite docs/performance.md
	$(INSTALL) --editable '.[bench]'
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch .venv/installed $@

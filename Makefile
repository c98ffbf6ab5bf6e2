# Each target builds what it needs in .venv. To choose the interpreter: make PYTHON=python3.13 test
SUITABLE := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c '$(SUITABLE)' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
WORKERS ?= 3
# A cross-section of the layers. None of these needs the compiled planner, a daemon's process or a peer.
QUICK := tests/files/plant tests/files/test_times.py tests/links/test_link_schema.py \
	$(patsubst %,tests/files/sheets/test_%.py,orders maintenance routes mappings) \
	$(patsubst %,tests/model/test_%.py,calendar changeovers timing) \
	$(patsubst %,tests/net/test_%.py,lots resources) \
	$(patsubst %,tests/control/test_%.py,doubt stored_before_told) \
	$(patsubst %,tests/journal/test_%.py,journal causes event_numbers) \
	$(patsubst %,tests/simulation/test_%.py,floor plc) \
	$(patsubst %,tests/monitoring/test_%.py,feed settings rights) \
	tests/daemon/test_times.py tests/cli/test_status.py

.PHONY: help demo quick test compiled lint lint-page soak peers dist wheels test-installs pin

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

demo: .venv/installed ## Make three glass parts on the simulated ENIM line
	$(BIN)/fms plan plant_config/enim.toml
	$(BIN)/fms run plant_config/enim.toml --simulate --once

quick: .venv/installed-dev ## Run a cross-section of the tests, in under a minute
	$(BIN)/pytest -q -m "not soak" $(QUICK)

test: compiled .venv/installed-dev ## Run the tests. Those whose outside peer is missing are skipped
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m "not soak" --timeout 300

compiled: .venv/installed
	@# The tests start hundreds of processes, which would each compile the source where bytecode is not written.
	$(BIN)/python -m compileall -q supervisor tests -x node_modules
	$(BIN)/python -m supervisor.planning.warm

lint: .venv/installed-dev lint-page ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-page: node_modules/installed ## Check the types and the style of the page's scripts (needs npm)
	node_modules/.bin/tsc
	node_modules/.bin/biome ci --error-on-warnings

soak: compiled .venv/installed-dev ## Run the long tests, and 20,000 seeded shifts and 200 weeks with faults (hours)
	$(BIN)/pytest -n $(WORKERS) -m soak
	$(BIN)/python -m tests.harness shifts --seeds 20000
	$(BIN)/python -m tests.harness weeks --seeds 200
	$(BIN)/python -m tests.harness shifts --cells --seeds 5000
	$(BIN)/python -m tests.harness weeks --cells --seeds 50
	$(BIN)/python -m tests.harness weeks --steered --seeds 30
	$(BIN)/python -m tests.harness weeks --steered --cells --seeds 20
	$(BIN)/python -m tests.harness shifts --carriers --seeds 2000
	$(BIN)/python -m tests.harness weeks --carriers --seeds 50
	$(BIN)/python -m tests.harness lots --seeds 50
	$(BIN)/python -m tests.harness lots --cells --seeds 20
	$(BIN)/python -m tests.harness states --seeds 40
	$(BIN)/python -m tests.harness states --cells --seeds 10
	$(BIN)/python -m tests.harness states --carriers --seeds 10
	RANGE_SEEDS=200 $(BIN)/pytest tests/daemon/test_whole_range.py

peers: ## Install node-opcua for the tests (needs npm)
	cd tests/peers && npm install --no-audit --no-fund

dist: .venv/installed-dev ## Build the sdist, and the wheel from it, in dist/
	rm -rf dist/fms_supervisor-* *.egg-info
	$(BIN)/python -m build

wheels: dist ## Gather in dist/wheels/ all that an offline line PC needs
	rm -rf dist/wheels
	$(PIP) wheel --quiet --no-deps --wheel-dir dist/wheels -r requirements.txt dist/*.whl

test-installs: dist ## Install in each supported way and run a line and a cell (slow; needs PyPI)
	bash tests/deploy/installs.sh $(or $(PYTHONS),$(BIN)/python)

pin: ## Pin the newest versions that pyproject.toml allows (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --no-header --upgrade \
		pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --upgrade \
		pyproject.toml --group dev -c requirements.txt -o requirements-dev.txt

node_modules/installed: package.json
	npm install --no-audit --no-fund
	touch $@

.venv/installed: pyproject.toml requirements.txt
	@test -n "$(PYTHON)" || { echo "Python 3.11, 3.12 or 3.13 is needed: make PYTHON=/path/to/python" >&2; exit 2; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) install --quiet --no-deps -r requirements.txt
	$(PIP) install --quiet --no-deps --editable .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(PIP) install --quiet --no-deps -r requirements-dev.txt
	touch $@

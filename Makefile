PYTHON ?= python3
BIN := .venv/bin
# pip has no notion of "up to date", so each set of packages leaves a stamp.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# The tests start hundreds of processes, each of which would otherwise compile the source afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run demo-fleet test lint bench soak

run: .venv/product
	$(BIN)/bandwatch serve --demo

# In a home of its own, so that a real manager's sensors are never among simulated ones.
demo-fleet: .venv/product
	$(BIN)/bandwatch-manager serve --demo --home "$${XDG_DATA_HOME:-$$HOME/.local/share}/bandwatch-demo-fleet"

# Four even on two cores, since many tests mostly wait for a sensor.
test: .venv/tools .venv/generator/bin/openapi-python-client
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder -ra

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/tools
	$(BIN)/python -m tests.benchmarks $(ONLY)

soak: .venv/tools
	$(BIN)/python -m tests.soak $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Bandwatch needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/product

# In an environment of its own, since it needs an older httpx than constraints.txt has.
.venv/generator/bin/openapi-python-client: | $(BIN)/pip
	$(BIN)/python -m venv --without-pip .venv/generator
	$(BIN)/pip --python .venv/generator/bin/python install --quiet --disable-pip-version-check \
		--no-compile openapi-python-client==0.29.1

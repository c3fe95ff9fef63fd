# Each target makes .venv and installs what it needs. For another interpreter: make PYTHON=python3.13
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test bench lint docs

demo: $(VENV)/has-udcran
	$(BIN)/udcran solve examples/munich/munich_cfr.npy --out out/munich
	@echo "The picture is out/munich/allocation.png, and the report out/munich/report.html."

test: $(VENV)/has-test
	$(BIN)/python -m pytest $(ARGS)

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.solver $(ARGS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src

docs: $(VENV)/has-dev
	$(BIN)/mkdocs build --strict

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "udcran needs Python 3.11 or later: name one, as in make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-udcran: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@

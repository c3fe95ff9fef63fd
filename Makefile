# Each target makes .venv and installs what it needs. For another interpreter: make PYTHON=python3.13
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
MUNICH := examples/munich/munich_cfr.npy --modulation 256qam --fronthaul-rate 10Gbps
# One process for each engine, so that the two compile side by side.
CHECKED := NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q -p no:cacheprovider $(ARGS)

.PHONY: demo test test-checked bench lint docs

demo: $(VENV)/has-udcran
	$(BIN)/udcran solve $(MUNICH) --out out/one-user
	$(BIN)/udcran solve $(MUNICH) --users-per-subchannel any --out out/shared
	@echo "Each of out/one-user and out/shared has a picture, allocation.png, and report.html."

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

# Compiled code checks no index unless it is compiled again with the checks in.
test-checked: $(VENV)/has-test
	$(CHECKED) tests/solver/ofdma & one_user=$$!; \
	$(CHECKED) tests/solver --ignore tests/solver/ofdma --ignore tests/solver/test_index_checks.py; \
	sharing=$$?; wait $$one_user && exit $$sharing

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.solver $(ARGS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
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

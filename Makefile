PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

.PHONY: benchmark test lint speed results

benchmark: .venv/installed
	$(BIN)/aoi-gym benchmark

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

speed: .venv/installed-speed
	$(BIN)/aoi-gym speed

# The published tables and pictures. About an hour on two cores.
results: .venv/installed
	for sweep in learners beyond defaults protocols weak-relay; do \
		$(BIN)/aoi-gym sweep experiments/$$sweep.toml --out experiments/results/$$sweep || exit; done
	$(BIN)/aoi-gym figures --out runs/figures --overwrite
	cp runs/figures/arrival-rate.png runs/figures/frontier.png docs/images/

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) --editable ".[$*]"
	@touch $@

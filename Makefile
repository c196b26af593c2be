PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

# The install compiles no module, so each is compiled at its first import and must then be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: benchmark test test-slow lint docs tutorial recipes coverage schedulers speed baselines results network-results

benchmark: .venv/installed
	$(BIN)/aoi-gym benchmark

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Makes the notebook from docs/tutorial.md, runs it, and redraws the page's pictures.
tutorial: .venv/installed-tutorial
	$(BIN)/python docs/tools/notebook.py --run

recipes: .venv/installed
	$(BIN)/python experiments/checks/recipes.py

coverage: .venv/installed
	$(BIN)/python experiments/checks/interval_coverage.py

schedulers: .venv/installed
	$(BIN)/python experiments/checks/random_networks.py

speed: .venv/installed-speed
	$(BIN)/aoi-gym speed

# The suite's baselines, which ship in the package. About an hour on two cores.
baselines: .venv/installed
	$(BIN)/python experiments/publish_baselines.py

# The published tables and pictures. About two hours on two cores.
results: .venv/installed
	for file in experiments/*.toml; do \
		$(BIN)/aoi-gym sweep $$file --out experiments/results/$$(basename $$file .toml) || exit; done
	$(BIN)/aoi-gym figures --out runs/figures --overwrite
	cp runs/figures/arrival-rate.png runs/figures/frontier.png runs/figures/scaling.png runs/figures/burstiness.png docs/images/

# The network sweeps without training: each learner's published average is kept.
network-results: .venv/installed
	for file in experiments/networks*.toml; do \
		$(BIN)/python experiments/keep_learners.py $$file && \
		$(BIN)/aoi-gym sweep $$file --out experiments/results/$$(basename $$file .toml) || exit; done

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) --editable ".[$*]"
	@touch $@

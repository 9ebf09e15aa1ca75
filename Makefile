PYTHON ?= python3
SEED ?= 1
# The random core that `make test` builds: another for each commit.
DRAW ?= $(shell git log -1 --format=%ct 2>/dev/null || echo 0)
BIN := .venv/bin
SOGRAND := $(BIN)/python -m sogrand
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal --seed $(SEED) --draw $(DRAW)

.PHONY: bler sim synth board test lint signoff bench datasheet results figures manual

bler: .venv/installed
	rm -f build/bler.csv build/bler-16-11.csv
	$(SOGRAND) bler --code ebch-32-26 --decoder float,fixed,rtl --ebn0 1.75:0.25:2.75 \
		--frames 25000 --rtl-frames 1000 --out build/bler.csv
	$(SOGRAND) bler --code ebch-16-11 --decoder float,fixed --ebn0 1:0.5:3 \
		--frames 25000 --out build/bler-16-11.csv
	$(SOGRAND) plot build/bler.csv build/bler-16-11.csv --out build/bler.png
	@echo "The plot is build/bler.png"

synth: .venv/installed
	$(SOGRAND) synth --code ebch-32-26 --frames 5000 --out build/report.json

board: .venv/board-installed
	$(BIN)/python -m examples.board build $(ARGS)

sim: .venv/dev-installed
	$(PYTEST) tb/test_benches.py tb/test_link*.py tb/test_ofec.py --every-case

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy

# One pytest run, which includes `make sim` for the default core.
test: lint
	$(PYTEST) tb tests

# Every test runs here, in full, and nothing is skipped without a word.
signoff: .venv/baselines-installed
	$(PYTEST) tb tests --signoff=docs/signoff-report.md $(ARGS)

bench: .venv/installed
	$(BIN)/python -m measure.speed $(ARGS)

datasheet: .venv/installed
	$(BIN)/python -m measure.datasheet $(ARGS)
	$(MAKE) manual

results: .venv/baselines-installed
	$(BIN)/python -m measure.error_rates $(ARGS)
	$(MAKE) manual

figures: .venv/baselines-installed
	$(BIN)/python -m measure.figures $(ARGS)
	$(MAKE) manual

manual: .venv/installed
	$(BIN)/python -m measure.manual

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/board-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[board]'
	touch .venv/installed $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev,board,cluster]'
	touch .venv/installed .venv/board-installed $@

.venv/baselines-installed: .venv/dev-installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[baselines,peers]'
	touch $@

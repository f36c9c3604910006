PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo portal test lint installs bench kills fuzz

demo: .venv/.product
	$(BIN)/bidloader demo

portal: .venv/.portal
	$(BIN)/bidloader demo --portal

test: .venv/.dev
	$(BIN)/pytest -n 4 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

installs:
	PYTHON=$(PYTHON) tests/installs.sh

bench: .venv/.bench
	$(BIN)/python -m tests.bench $(ARGS)

kills: .venv/.dev
	$(BIN)/pytest tests/drop/test_crashes.py -k random_instants --kills 1000 -s
	$(BIN)/pytest tests/drop/test_io_errors.py --whole-sweep -s

fuzz: .venv/.dev
	$(BIN)/pytest -n 2 -k test_properties --hypothesis-profile fuzz
	$(BIN)/pytest -n 2 tests/test_growth.py --growth-places 40

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.portal: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[clearing,portal]'
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.product .venv/.portal

.venv/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	touch $@ .venv/.dev .venv/.product .venv/.portal

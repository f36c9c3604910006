PYTHON ?= python3
BIN := .venv/bin
# PIP_CONSTRAINT is used instead of --constraint, because it also pins the setuptools that builds the package.
INSTALL := PIP_CONSTRAINT=constraints.txt $(BIN)/python -m pip install --quiet --editable

.PHONY: demo portal test quick lint installs bench kills fuzz constraints

demo: .venv/.product
	$(BIN)/bidloader demo

portal: .venv/.portal
	$(BIN)/bidloader demo --portal

# Python must keep its bytecode, or each of the many processes that the tests start compiles the product again.
test quick: export PYTHONDONTWRITEBYTECODE =

test: .venv/.dev
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

quick: .venv/.dev
	$(BIN)/pytest -n 3 --dist worksteal --quick $(ARGS)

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

constraints:
	$(PYTHON) -m venv --clear .venv/newest
	.venv/newest/bin/python -m pip install --quiet --upgrade setuptools --editable '.[bench]'
	echo '# The versions that `make` and CI install. `make constraints` writes this file.' >.venv/newest/list
	.venv/newest/bin/python -m pip list --format freeze --exclude bidloader --exclude pip >>.venv/newest/list
	mv .venv/newest/list constraints.txt
	rm -r .venv/newest

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.portal: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[clearing,portal]'
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/.product .venv/.portal

.venv/.bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[bench]'
	touch $@ .venv/.dev .venv/.product .venv/.portal

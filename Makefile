PYTHON ?= python3
BIN := .venv/bin
PACKAGES := api cli engine expectations flows sql tasks
BENCHMARKS ?= kernels revaluation smile_fits study large_book long_history reading capital kva xva
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo install test lint bench compare docs constraints

demo: install
	$(BIN)/tailbook demo

install: .venv/installed build/kernels-fresh

test: .venv/dev-installed build/kernels-fresh build/duckdb-1
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/dev-installed build/src/tailbook
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package tailbook
	PYTHONPATH=build/src $(BIN)/lint-imports

bench: .venv/dev-installed build/kernels-fresh
	for name in $(BENCHMARKS); do PYTHONPATH=tests $(BIN)/python benchmarks/$$name.py || exit 1; done

# Shows which figures differ from the release's. See tools/compare_release.py --help.
compare: .venv/installed
	$(BIN)/python tools/compare_release.py $(WORKSPACES)

docs: .venv/installed
	$(BIN)/python -m tailbook.tasks.store.reference docs/tables.md

# Pins what is installed now, as names and versions.
constraints:
	$(BIN)/python -m pip list --format freeze --exclude tailbook --exclude pip > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tailbook needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	touch $@ .venv/installed

# An analyst's older client, with which the tests open the published database.
build/duckdb-1: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-warn-conflicts --target $@ duckdb==1.1.3

# numba does not notice a change in a function that a cached kernel calls in another file.
build/kernels-fresh: $(shell grep -rlE --include='*.py' '^@(inlined|kernel|lean|summing)' engine)
	find engine -name '*.nb[ic]' -delete
	mkdir -p build && touch $@

# Type checkers and editors need the folders laid out as the package that they install as.
build/src/tailbook: Makefile
	mkdir -p $@
	for package in $(PACKAGES); do ln -sfn ../../../$$package $@/$$package; done
	touch $@

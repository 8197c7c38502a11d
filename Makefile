PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

# Notebook kernels are found on the PATH. Work is spread over processes, so each keeps one thread.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export OPENBLAS_NUM_THREADS := 1

.PHONY: book draft test lint lab calibrate mutate reseed bench clean

# From cold, because a notebook's cached outputs do not know that the library has changed.
book: clean draft

# Executes only the notebooks whose code has changed.
draft: $(INSTALLED)
	$(BIN)/jupyter-book build . --warningiserror --keep-going

# loadscope keeps the cells of one notebook on one worker, hence in one kernel.
test: $(INSTALLED)
	$(BIN)/pytest -n auto --maxprocesses 8 --dist loadscope --nbval tests lib solutions

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m tests.lint_chapters
	$(BIN)/mypy
	$(BIN)/lint-imports

# From the root, so that the statements' links to the chapters can be followed.
lab: $(INSTALLED)
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/exercises

# make calibrate SETS="02 03" restricts the run to those exercise sets.
calibrate: $(INSTALLED)
	$(BIN)/python -m tests.calibrate $(SETS)

# make mutate SETS="02 03" restricts the run to those exercise sets.
mutate: $(INSTALLED)
	$(BIN)/python -m tests.mutate $(SETS)

# make reseed SETS="02 03" restricts the run to those chapters.
reseed: $(INSTALLED)
	$(BIN)/python -m tests.reseed $(SETS)

# make bench CASES="kalman ising" restricts the run to those cases.
bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-deps particles
	$(BIN)/python -m benchmarks.speed $(CASES)

clean:
	rm -rf _build

.NOTPARALLEL:

$(INSTALLED): pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

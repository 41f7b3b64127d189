PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-slow test-real test-gpu test-slurm test-lowest test-newest lint docs

demo: $(VENV)/.run
	$(BIN)/python train.py

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

test-slow: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile -m slow

test-real: $(VENV)/.dev
	$(BIN)/python -m pytest -m real_data

test-gpu: $(VENV)/.dev
	$(BIN)/python -m pytest -m gpu

test-slurm: $(VENV)/.dev
	tests/slurm/with-cluster $(BIN)/python -m pytest -m slurm

# The tests with the oldest releases that pyproject.toml allows, and on the newest Python.
test-lowest:
	mkdir -p .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	$(MAKE) test test-slow VENV=.venv-lowest PIP_OPTIONS='-c .venv-lowest/constraints.txt'

test-newest:
	$(MAKE) test test-slow VENV=.venv-newest PYTHON=python3.13

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install $(PIP_OPTIONS) -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install $(PIP_OPTIONS) -e '.[dev]'
	touch $@ $(VENV)/.run

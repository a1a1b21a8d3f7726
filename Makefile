PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The newest JAX needs Python 3.12 or later. The oldest is the floor in pyproject.toml.
NEWEST_PYTHON ?= python3.12
OLDEST_JAX := $(shell sed -n 's/.*"jax>=\([0-9.]*\)".*/\1/p' pyproject.toml)
GPU_VENVS ?= .venv-gpu
OLDEST_VENV ?= .venv-oldest
# Each lower bound of the package and of its `cluster` extra, as an exact version.
OLDEST_PINS := import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*(r.replace('>=', '==') for r in p['dependencies'] + p['optional-dependencies']['cluster']), sep='\n')
OLDEST_TESTS ?= tests/sweep tests/cli tests/plot tests/test_stored.py

.PHONY: run test test-slow test-oldest surface lint bench bench-gpu figures docs clean

run: $(VENV)/.run  ## the paper's default experiment: out/run.nc, out/run.png and a summary
	mkdir -p out
	$(BIN)/jteamfp run random-zero-sum --tau 0.1 --steps 1e6 --trials 10 --out out/run.nc --plot out/run.png

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

test-slow: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

test-oldest: $(OLDEST_VENV)/.ready  ## with every dependency at its lower bound; PYTHON should be 3.11
	$(OLDEST_VENV)/bin/python -m pytest -q $(OLDEST_TESTS)

surface: $(VENV)/.dev  ## pin new public names and flags
	$(BIN)/python -m tests.support.surface

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev  ## needs gcc; ONLY="speed peers" picks sections; COMMIT= is the one that `earlier` times
	$(BIN)/python -m benchmarks $(ONLY) $(if $(COMMIT),--commit $(COMMIT))

bench-gpu: $(GPU_VENVS)/oldest/.ready $(GPU_VENVS)/newest/.ready  ## needs Linux and 10 GB, but no GPU; ONLY="table model"
	status=0; for jax in oldest newest; do $(GPU_VENVS)/$$jax/bin/python -m benchmarks.gpu $(ONLY) || status=1; done; exit $$status

figures: $(VENV)/.run
	$(BIN)/python -m experiments all --out out/figures
	mkdir -p docs/figures
	cd out/figures && $(abspath $(BIN))/python -c "$$(awk '/^```/ { if (on) exit; on = /python/; next } on' $(CURDIR)/README.md)"
	cp out/figures/*.png docs/figures/

docs: $(VENV)/.docs  ## the manual and the docstrings as a site: out/site/index.html
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs -d out/doctrees . out/site

clean:
	rm -rf $(VENV) $(OLDEST_VENV) $(GPU_VENVS)/oldest $(GPU_VENVS)/newest out build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.run

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@ $(VENV)/.run

$(OLDEST_VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -c "$(OLDEST_PINS)" > $(@D)/pins.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/pins.txt -e . pytest
	touch $@

$(GPU_VENVS)/oldest/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q -e . "jax[cuda13]==$(OLDEST_JAX)"
	touch $@

$(GPU_VENVS)/newest/.ready: pyproject.toml
	@$(NEWEST_PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 12))" || { echo "set NEWEST_PYTHON to Python 3.12 or later"; exit 1; }
	$(NEWEST_PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --upgrade -e . "jax[cuda13]"
	touch $@

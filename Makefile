PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
LOWEST := .venv/lowest

.PHONY: install demo test test-lowest lint bench notebooks docs figures

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/avoinv demo demo --overwrite

test: $(INSTALLED)
	$(BIN)/pytest -q --numprocesses 2

# Each dependency at exactly the lowest version that pyproject.toml declares.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -v '^requires' pyproject.toml | sed -nE 's/.*"([a-z0-9-]+)[][a-z]*>=([0-9.]+)".*/\1==\2/p' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/pins.txt --editable ".[dask]" hypothesis markdown-it-py pytest pytest-xdist
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/pytest -q --numprocesses 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(INSTALLED)
	$(BIN)/python benchmarks/run.py

notebooks: $(INSTALLED)
	$(BIN)/jupyter-execute --timeout 600 notebooks/*.ipynb
	$(BIN)/python notebooks/check_answers.py

# The site, in build/site. It runs every lesson, unless LESSONS is off or cache.
LESSONS ?= force
docs: $(INSTALLED)
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/builder --doctree-dir build/doctrees \
		--define nb_execution_mode=$(LESSONS) . build/site
	@echo "open build/site/index.html"

FIGURES := $(filter-out %/demo.py, $(wildcard docs/figures/[a-z]*.py))
figures: demo
	$(BIN)/python docs/figures/demo.py demo
	for script in $(FIGURES); do $(BIN)/python $$script || exit; done

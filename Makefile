PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.installed
OLDEST := .venv-oldest
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run paper install test test-oldest test-slurm test-slow lint benchmark lock

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete

paper: $(READY)
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete paper

install: $(READY)

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[test]'
	$(BIN)/pauliprop compile
	touch $@

test: $(READY)
	$(BIN)/pytest --numprocesses auto --dist worksteal

# The quick tests again, with the lowest version of each dependency that pyproject.toml allows.
test-oldest: $(OLDEST)/.installed
	PATH="$(CURDIR)/$(OLDEST)/bin:$$PATH" $(OLDEST)/bin/pytest --numprocesses auto --dist worksteal \
		--disable-warnings

$(OLDEST)/.installed: pyproject.toml requirements.lock .ci/oldest.py
	test -x $(OLDEST)/bin/pip || $(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --constraint $(OLDEST)/constraints.txt \
		--editable '.[test]'
	$(OLDEST)/bin/pauliprop compile
	touch $@

# Needs root on Debian: installs and starts a private one-node Slurm.
test-slurm: $(READY)
	tests/workflow/one-node-slurm $(BIN)/pytest -m slurm tests/workflow

test-slow: $(READY)
	PAULIPROP_EXAMPLES=$${PAULIPROP_EXAMPLES:-40} $(BIN)/pytest -m '(slow or hypothesis) and not slurm' \
		--numprocesses auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow

benchmark: $(READY)
	-$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[peers]'
	$(BIN)/python -m benchmarks

lock: $(READY)
	head -n 1 requirements.lock > requirements.lock.new
	$(BIN)/pip freeze --exclude-editable | grep -Evi '^(nvidia-|cuda-)' | sed 's/+cpu//' >> requirements.lock.new
	mv requirements.lock.new requirements.lock

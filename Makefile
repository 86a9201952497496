PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: run install test test-cluster lint bench

run: install
	$(BIN)/runner launch grid.yaml

install: .venv/.installed

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# Needs root, sshd, rsync and iproute2. In these namespaces there is no route out, and no other Ray to stop.
test-cluster: .venv/.installed-dev build/wheels
	unshare --net --pid --mount --fork --mount-proc --kill-child sh -c '$(BIN)/pytest -x -v -m cluster tests/cluster; exit $$?'

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/.installed-bench
	OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1 $(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/launches.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --no-compile --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@

# What the test's nodes install from, since they have no network.
build/wheels: pyproject.toml cluster/requirements.txt | $(BIN)/pip
	rm -rf $@
	$(BIN)/pip wheel --quiet --disable-pip-version-check --wheel-dir $@.partial -r cluster/requirements.txt '.[bbob,cluster]' hatchling
	rm $@.partial/desp_runner-*
	mv $@.partial $@

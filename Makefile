PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-cluster lint docs bench results

run: .venv/.installed
	$(BIN)/seizure-exp $(ARGS)

# The files with the longest tests come first by name. Left to xdist, they would run last and alone.
test: .venv/.installed-dev
	$(BIN)/python -m compileall -q seizure_exp
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# Starts and stops its own Slurm on loopback. On Debian: apt install slurmctld slurmd munge
test-cluster: .venv/.installed-dev
	PATH="$$PATH:/usr/sbin" $(BIN)/pytest tests/cluster/sweeps_on_slurm.py $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/.installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet docs build/docs

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

results: .venv/.installed
	$(BIN)/python -m benchmarks.results $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e .
	touch $@

.venv/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e '.[docs]'
	touch $@ .venv/.installed

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e '.[dev]'
	@# A test oracle that declares Python 3.12 but runs on 3.11.
	$(BIN)/pip install --no-deps --ignore-requires-python szcore-evaluation==0.0.7
	touch $@ .venv/.installed .venv/.installed-docs

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The fits are small: threads inside BLAS only get in the way of worker processes.
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint docs wheel bench replicate clean

demo: $(VENV)/.package
	$(BIN)/rateestim compare

test: $(VENV)/.dev
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/html

wheel: $(VENV)/.dev
	PYTHON=$(BIN)/python bash .ci/check-install

bench: $(VENV)/.peers
	$(ONE_THREAD) $(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.speed fits volatility backtests waiting

replicate: $(VENV)/.package
	$(ONE_THREAD) $(BIN)/python -m benchmarks.replication

clean:
	find rateestim -name __pycache__ -prune -exec rm -r {} +
	rm -rf build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.package

# Without their dependencies: particles pins numpy < 2, but runs on 2.
$(VENV)/.peers: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --no-deps pymle-diffusion particles
	touch $@

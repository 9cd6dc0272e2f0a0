PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: setup run demo test lint simulate chaos bench clean

setup: $(VENV)/.run
	@exec $(BIN)/keiho setup $(ARGS)

# make run ARGS="--area 福井県 --slack URL"
run: $(VENV)/.run
	@exec $(BIN)/keiho run $(ARGS)

demo: $(VENV)/.run
	@exec $(BIN)/keiho demo $(ARGS)

# Many tests wait on child processes, so more workers than cores pay off.
test: $(VENV)/.test
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 5 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy examples
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

simulate: $(VENV)/.test
	@$(BIN)/python -m tests.simulation $(ARGS)

chaos: $(VENV)/.test
	$(BIN)/python -m tests.chaos $(ARGS)

bench: $(VENV)/.test
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "keiho needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Installing into $(VENV) ..." >&2
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/.test: $(VENV)/.run
	@$(INSTALL) --editable '.[test]'
	@touch $@

$(VENV)/.lint: $(VENV)/.test
	@$(INSTALL) --editable '.[lint]'
	@touch $@

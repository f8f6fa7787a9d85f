PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--generate-hashes --no-header --no-annotate

.PHONY: install serve kernel test lint lock

install: .venv/runtime.installed

serve: .venv/runtime.installed
	@exec $(BIN)/bergomi-vix serve $(ARGS)

# The kernel is compiled once here, and not by several test processes at the same time.
kernel: .venv/dev.installed
	$(BIN)/python -c 'from app.jobs.kernels import warm_up; warm_up()'

test: kernel
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock:
	$(COMPILE) --extra dev --output-file requirements/dev.lock
	$(COMPILE) --constraint requirements/dev.lock --output-file requirements/runtime.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/%.installed: requirements/%.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --require-hashes --no-deps --requirement $<
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

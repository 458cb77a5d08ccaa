# Each target makes the virtual environment and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable
# Faster than pip's own compiling. Each of the suite's processes would otherwise do it again.
COMPILE := $(BIN)/python -m compileall -qq -j0 -x '/(tests|mypy)/' $(VENV)/lib \
  impl privlearn proofs_as_tests spec

.PHONY: verify test lint lowest install

verify: install
	$(BIN)/privlearn verify $(ARGS)

test: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal $(ARGS)

# The types of the test extra's libraries are checked too.
lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest version of each dependency that pyproject.toml allows, in an environment of its own.
LOWEST := $(VENV)/lowest
READER_TESTS := $(patsubst %,tests/test_%.py,tables reader misreadings typed_cells round_trips count_sources)
lowest: $(VENV)/installed-lowest
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
	  --requirement pyproject.toml --extra test --editable .
	$(LOWEST)/bin/privlearn release --help > /dev/null
	$(LOWEST)/bin/privlearn release examples/survey.csv --way 2 --epsilon 1 --out $(LOWEST)/r.json
	$(LOWEST)/bin/privlearn verify
	$(LOWEST)/bin/pytest $(READER_TESTS) $(ARGS)

install: $(VENV)/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	  echo 'privlearn needs Python 3.11 or later. Name one: make PYTHON=python3.12' >&2; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	-@$(COMPILE)
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	-@$(COMPILE)
	@touch $@ $(VENV)/installed

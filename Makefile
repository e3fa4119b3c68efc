# The Pythons that pyproject.toml allows.
SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))'
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python $(SUPPORTED) 2>/dev/null && echo $$python && break; done)
# The release that the tests run on. The package itself accepts a range.
TORCH ?= torch==2.13.0
BIN := .venv/bin
INSTALLED := .venv/.installed
# Empty if .venv is missing, lost its Python, or was made by one that is not supported.
USABLE := $(shell $(BIN)/python $(SUPPORTED) 2>/dev/null && echo yes)

.PHONY: run test lint docs install venv

run: $(INSTALLED)
	$(BIN)/python -m fairim_torch.run concept=dc dataset=antelope device=cuda $(ARGS)

# The workers share the cores, so their idle threads must sleep and not spin.
test: $(INSTALLED)
	OMP_WAIT_POLICY=passive $(BIN)/python -m pytest -n logical --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Opens from build/docs/index.html. A warning, such as a broken link, fails it.
docs: $(INSTALLED)
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/docs

install: $(INSTALLED)

$(INSTALLED): pyproject.toml $(if $(USABLE),,venv)
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(BIN)/python -m ensurepip
	$(BIN)/python -m pip install --quiet "$(TORCH)"
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

venv:
	@$(or $(PYTHON),false) $(SUPPORTED) || { \
		echo "fairim-torch needs Python 3.11 to 3.13. Name one: make PYTHON=/path/to/python3.13" >&2; \
		exit 1; }
	$(PYTHON) -m venv --clear .venv

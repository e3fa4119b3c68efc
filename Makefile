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

.PHONY: run test lowest lint docs install venv

run: $(INSTALLED)
	$(BIN)/python -m fairim_torch.run concept=dc dataset=antelope device=cuda $(ARGS)

# The workers share the cores, so their idle threads must sleep and not spin.
test: $(INSTALLED)
	OMP_WAIT_POLICY=passive $(BIN)/python -m pytest -n logical --maxprocesses 4 --dist worksteal $(ARGS)

# The tests, on the oldest release of each dependency that pyproject.toml allows. About 6 GB.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) -c 'import re, tomllib; own = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		extras = own["optional-dependencies"]; del extras["dev"]; \
		needs = sum(extras.values(), own["dependencies"]); \
		bounds = (re.match(r"([\w-]+)>=([\d.]+)", need) for need in needs); \
		print(*(f"{bound[1]}=={bound[2]}" for bound in bounds if bound), sep="\n")' \
		> build/lowest.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest.txt --editable ".[dev]"
	NUMBA_CACHE_DIR=build/lowest/numba build/lowest/bin/python -m pytest $(ARGS)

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

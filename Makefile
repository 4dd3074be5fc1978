# make demo   install, fly once with the robots as processes, and compare the laws
# make test   install and run the tests
# make lint   install and check style and types
#
# Everything is installed in .venv. To choose its Python: make demo PYTHON=python3.12

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet --constraint constraints.txt --editable

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(BIN)/flycrane run paper --agents processes
	$(BIN)/flycrane compare paper

# One short flight first compiles the kernels once, rather than in every pytest worker at the same time.
test: $(VENV)/.installed-test
	$(BIN)/python -c 'from flycrane.sim import run; run("paper", duration=0.1, gain=1.0, agents="inline")'
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

# pip comes last in a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("flycrane needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing. Where PyBullet has no wheel, pip compiles it, which takes several minutes."
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(INSTALL) '.[test]'
	@touch $@

# The type checker reads the imports of the optional extras too.
$(VENV)/.installed-lint: $(VENV)/.installed-test
	$(INSTALL) '.[lint]'
	@touch $@

# `make run` and `make test` need only Python, make and a C compiler.
PYTHON ?= python3
RANKS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
# For example: make run RANKS=4 OPTIONS='--set time.end=1'
OPTIONS ?=

VENV := .venv
KERNELS := $(shell find hpcweno/kernels -name '*.pyx' -o -name '*.pxi' -o -name '*.h')
SCRIPTS := .ci/run $(wildcard .ci/*.sh jobs/*.sh jobs/*.sbatch tools/*.sh tests/slurm/*.sh)
# First on the path, so that mpirun is the one that belongs to the environment's MPI.
IN_VENV := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"

.PHONY: run test lint develop

run: $(VENV)/built
	$(IN_VENV) mpirun -n $(RANKS) hpcweno run kh256 --overwrite $(OPTIONS)
	$(IN_VENV) hpcweno plot output/kh256 --output kh256.png

# Hundreds of tests start a Python, which would compile all modules anew if it may not keep them.
test: develop
	$(IN_VENV) python -m compileall -q hpcweno
	$(IN_VENV) pytest -m "not slow" -n auto --maxprocesses 4 --dist loadfile $(OPTIONS)

lint: develop
	$(IN_VENV) ruff check
	$(IN_VENV) ruff format --check
	$(IN_VENV) mypy
	$(IN_VENV) cython-lint $(filter-out %.h,$(KERNELS))
	shellcheck --external-sources $(SCRIPTS)

develop: $(VENV)/built $(VENV)/tooling

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "hpcweno needs Python 3.11 or newer: try make PYTHON=python3.11" >&2; exit 2; }
	$(PYTHON) -m venv $(VENV)

# Editable, because in this folder `python -m hpcweno` finds the sources first.
$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --editable '.[mpich]'
	touch $@

# The extras by their contents: asking for .[test,lint] would compile the kernels again.
LIST_TOOLING := import tomllib; \
	extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	print(*extras["test"], *extras["lint"], sep="\n")
$(VENV)/tooling: pyproject.toml | $(VENV)/built
	$(VENV)/bin/python -c '$(LIST_TOOLING)' > $@.txt
	$(VENV)/bin/python -m pip install --requirement $@.txt
	touch $@

# EXTRAS=dev,ltfat adds the reference transform, whose tests are skipped without it.
EXTRAS ?= dev

comma := ,
# On Windows, run it from Git Bash or MSYS2.
ifeq ($(OS),Windows_NT)
PYTHON ?= py
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALLED := .venv/installed-$(subst $(comma),-,$(EXTRAS))

.PHONY: demo test mypy pytest install

demo: $(INSTALLED)
	$(BIN)/smf demo runs/demo --play

# Three workers keep two cores busy, since one often waits for a run that another is building.
# glibc is told to keep the memory that is freed, or each large tensor would be paged in afresh.
test: export MALLOC_MMAP_THRESHOLD_ = 1000000000
test: export MALLOC_TRIM_THRESHOLD_ = 1000000000
test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j2 mypy pytest

mypy:
	$(BIN)/mypy

# The tests start smf many times, and Python may have been told not to keep what it compiles.
pytest:
	$(BIN)/python -m compileall -q smf
	PYTHONPATH="$(CURDIR)/tests/startup" OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py $(wildcard smf/*/*.c smf/engine/*/*.[ch])
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -c 'import platform as p, sys; sys.exit("PyTorch 2.6 is needed, and there is none for Intel Macs" if (p.system(), p.machine()) == ("Darwin", "x86_64") else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -e '.[$(EXTRAS)]'
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CGBENCH := $(BIN)/cgbench
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
REPRODUCED ?= results/reproduce

.PHONY: run test lint check reproduce baseline bench

run: $(VENV)/.installed
	$(CGBENCH) run --dataset magic4 --depth 3
	$(CGBENCH) report

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest --numprocesses 2 $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Recompute a fixed subset from nothing, and compare it with the reference results.
check: $(VENV)/.installed
	rm -rf results/check
	$(CGBENCH) run --config check --results results/check
	$(CGBENCH) check --results results/check

# The whole paper. After an interruption, it does the rest. Failed runs do not stop the report.
reproduce: STORED = --results "$(REPRODUCED)/runs"
reproduce: $(VENV)/.installed
	@failed=0; for config in paper integrality; do \
		$(CGBENCH) run --config $$config $(STORED) $(ARGS) || failed=$$?; \
		[ $$failed -le 1 ] || exit $$failed; \
	done; \
	$(CGBENCH) report $(STORED) --table summary && \
	$(CGBENCH) report $(STORED) --format all --output "$(REPRODUCED)/report" && exit $$failed

# Renew the reference results from nothing.
baseline:
	rm -rf results/baseline
	$(MAKE) reproduce REPRODUCED=results/baseline
	cp -R results/baseline/report/. results/reference/

bench: $(VENV)/.installed-dev
	@$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "cgbench needs Python 3.11 or later: make PYTHON=python3.11 ..." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.installed

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CGBENCH := $(BIN)/cgbench
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
REPRODUCED ?= results/reproduce
COMPARED ?= results/compare
MIXED ?= results/mixed
RIVALS ?= results/rivals
PRINTED ?= results/printed
MISSES ?= results/misses
SOLVERS ?= results/solvers
HARD ?= results/hard

.PHONY: run test test-indexes lint check reproduce rivals printed misses compare mixed solvers hard baseline bench

run: $(VENV)/.installed
	$(CGBENCH) run --dataset magic4 --depth 3
	$(CGBENCH) report

# Idle threads of OpenBLAS and OpenMP would spin, and take the core from the other test process.
test: export OPENBLAS_THREAD_TIMEOUT = 4
test: export OMP_WAIT_POLICY = passive
test: $(VENV)/.installed-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

# The search's property tests again, with every index checked. The first command compiles that
# version on both cores. An overrun ends the process, so its message must not be captured.
test-indexes: export CGBENCH_CHECK_INDEXES = 1
test-indexes: $(VENV)/.installed-test
	$(BIN)/python -c 'import cgbench.learners.dp_plus, cgbench.native as n; n.routines.load_routines()'
	$(BIN)/python -m pytest --numprocesses 2 --capture sys --max-worker-restart 0 \
		tests/learners/test_dp_plus*.py -k 'cells or sizes or equals_brute_force or starved or on_pairs' $(ARGS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Run the configuration $(1) into a folder of its own, and check it against the baseline $(2).
define guard
	$(CGBENCH) run --config $(1) --results results/check/$(notdir $(1)) $(ARGS) > /dev/null
	$(CGBENCH) check --config $(1) --results results/check/$(notdir $(1)) --baseline $(2) --strict $(3)
endef

# Recompute a fixed subset from nothing, and compare it with the reference results.
check: $(VENV)/.installed
	rm -rf results/check
	$(call guard,check-splits,reference:paper)
	$(call guard,tests/guard/tables.toml,tests/guard/tables.jsonl.xz)
	$(call guard,check-wide,reference:wide)
	$(call guard,check,reference:paper)

# Run the configurations $(1) into the folder $(2), write the report, and print the tables $(3).
# Without $(3), only a summary is printed, and each configuration's own table goes to a file there.
# After an interruption, this does the rest. Failed runs do not stop the report.
define experiment
	@mkdir -p "$(2)"; failed=0; for config in $(1); do \
		$(CGBENCH) run --config $$config --results "$(2)/runs" $(ARGS) \
			$(if $(3),,> "$(2)/$$config.txt") || failed=$$?; \
		[ $$failed -le 1 ] || exit $$failed; \
	done; \
	$(CGBENCH) report --results "$(2)/runs" $(REPORT_ARGS) --format all --output "$(2)/report" && \
	$(CGBENCH) report --results "$(2)/runs" $(REPORT_ARGS) $(or $(addprefix --table ,$(3)),--brief) && \
	exit $$failed
endef

# The whole paper.
reproduce: $(VENV)/.installed
	$(call experiment,paper integrality,$(REPRODUCED),summary)
	@echo "OCT and BinOCT* were not run. 'make rivals' gives them 60 s on one split (40 minutes" \
		"on two cores); 'cgbench run --config rivals' is the paper's setting (70 core hours)."

# OCT and BinOCT* beside cgh, as far as two cores allow.
rivals: $(VENV)/.installed
	$(call experiment,rivals-short rivals-magic4,$(RIVALS),summary 7 gaps failures)

# The algorithm as printed beside cgh, where our figures differ most from the paper's.
printed: $(VENV)/.installed
	$(call experiment,printed-monks printed-small,$(PRINTED),7 gaps)

# The paper's closing question: cgh beside CART under costs and floors. costs=1 is the paper's goal.
GOALS ?= $(addprefix costs=,1 2 5 10 20) $(addprefix min_recall=,0.8 0.9 0.95 0.99)
misses: CONFIGS = $(foreach goal,$(GOALS),'misses --set $(goal)' 'misses-lp --set $(goal)')
misses: $(VENV)/.installed
	$(call experiment,$(CONFIGS),$(MISSES),misses failures)

# The methods side by side on the group wide. Methods named in ARGS take the place of all these.
compare: CONFIGS = wide $(if $(findstring --method,$(ARGS)),,wide-streed wide-licketysplit)
compare: $(VENV)/.installed-peers
	$(call experiment,$(CONFIGS),$(COMPARED))

# The methods on tables with text, gaps and rare classes, which are fetched on first use.
mixed: $(VENV)/.installed
	$(call experiment,mixed,$(MIXED))

# dp-plus, ConTree and STreeD, run for optimality. Methods named in ARGS join them.
solvers: JOINED = $(if $(findstring --method,$(ARGS)),$(addprefix --method ,dp-plus contree streed-exact))
solvers: $(VENV)/.installed-peers
	$(call experiment,'solvers $(JOINED)',$(SOLVERS),contradictions failures proofs anytime)

# dp-plus and ConTree on the paper's hardest problems, for ten minutes each.
hard: $(VENV)/.installed-peers
	$(call experiment,hard,$(HARD),contradictions failures proofs)

# Copy the records of the experiment $(1), and the parts $(2) of its report, to the reference results.
define keep
	mkdir -p results/reference/$(1)
	cd results/baseline/$(1)/report && \
		cp -R records.jsonl.xz $(2) "$(CURDIR)/results/reference/$(1)/"
endef

# Renew the reference results from nothing.
baseline:
	rm -rf results/baseline
	$(MAKE) reproduce REPRODUCED=results/baseline
	cp -R results/baseline/report/. results/reference/
	$(MAKE) compare COMPARED=results/baseline/compare REPORT_ARGS="--lead dp-star"
	$(call keep,compare,runs.csv report.md figures)
	$(MAKE) mixed MIXED=results/baseline/mixed REPORT_ARGS="--lead dp-star"
	$(call keep,mixed)
	$(MAKE) rivals RIVALS=results/baseline/rivals
	$(call keep,rivals,runs.csv report.md figures)
	$(MAKE) printed PRINTED=results/baseline/printed
	$(call keep,printed,runs.csv)
	$(MAKE) misses MISSES=results/baseline/misses
	$(call keep,misses,report.md figures)
	$(MAKE) solvers SOLVERS=results/baseline/solvers
	$(call keep,solvers,report.md figures)
	$(MAKE) hard HARD=results/baseline/hard
	$(call keep,hard,runs.csv)
	rm -rf results/check
	$(call guard,tests/guard/tables.toml,tests/guard/tables.jsonl.xz,--update)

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
	@touch $@ $(VENV)/.installed $(if $(filter dev,$*),$(addprefix $(VENV)/.installed-,test lint peers))

# make run [PRESET=quick] [CORES=8] [ARGS="--dry-run"]

PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
SNAKEMAKE := $(BIN)/snakemake --cores $(CORES)
BUILD_INPUTS := pyproject.toml setup.py \
	$(shell find src -name '*.pyx' -o -name '*.pxi' -o -name '*.pxd' -o -name '*.h')
# Snakemake keeps only the last --config, so ours joins any that ARGS has.
with_config = $(if $(filter --config,$(ARGS)),$(patsubst --config,--config $(1),$(ARGS)),$(ARGS) --config $(1))
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run install figures test lint bench test-install test-lowest test-cluster test-crashes example-data

run: install
	$(SNAKEMAKE) $(if $(PRESET),$(call with_config,preset=$(PRESET)),$(ARGS))

install: .venv/installed

# Redraw from the stored tables, by default the committed ones, and compute nothing.
figures: install
	$(SNAKEMAKE) --forceall $(call with_config,redraw=true preset=$(or $(PRESET),paper))

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/cython-lint $(filter %.pyx %.pxi %.pxd,$(BUILD_INPUTS))
	$(BIN)/snakefmt --check Snakefile workflow

bench: install
	$(BIN)/python benchmarks/run.py $(ARGS)

# Each of these takes minutes, so `make test` leaves them out.
test-install test-lowest test-cluster test-crashes: test-%: .venv/installed-dev
	$(BIN)/pytest --capture no tests/slow/check_$*.py $(ARGS)

# Needs MrBayes.
example-data: install
	$(BIN)/python data/example/simulate.py
	rm -rf results/example-data
	$(SNAKEMAKE) references --configfile data/example/references.yaml
	for name in sim10 sim14; do \
		cp results/example-data/work/$$name-sampled/*/credible_set.*.tsv \
			data/example/$$name.credible_set.tsv || exit; \
	done

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# The extensions are compiled once. The tools for development are then installed beside them.
.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[slurm]'
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*project["optional-dependencies"]["dev"], sep="\n")' > .venv/dev-requirements.txt
	$(BIN)/pip install --quiet --requirement .venv/dev-requirements.txt
	touch $@

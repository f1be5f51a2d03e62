PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SCRATCH := build
ACTIVE := PATH="$(BIN):$$PATH"

.PHONY: demo test lint examples bench validate clean

demo: $(VENV)/.installed
	@mkdir -p $(SCRATCH)/demo
	@cd $(SCRATCH)/demo && $(ACTIVE) sh "$(CURDIR)/examples/sphere_vs_mie.sh"

test: $(VENV)/.installed-test
	"$(BIN)/python" -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.installed-lint $(VENV)/.installed-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

examples: $(VENV)/.installed-test
	@mkdir -p $(SCRATCH)/examples
	@cd $(SCRATCH)/examples && for script in "$(CURDIR)"/examples/*.sh; do \
		echo "== $$script"; $(ACTIVE) "$$script" || exit 1; done

bench: $(VENV)/.installed-bench
	$(ACTIVE) python benchmarks/speed.py $(ONLY)

validate: $(VENV)/.installed-plot
	@test -d "$(AUSTIN)" || { echo "Give your copy of the Austin RCS Benchmark Suite: make validate AUSTIN=path"; exit 2; }
	$(ACTIVE) python benchmarks/austin.py "$(AUSTIN)" $(ONLY)

clean:
	rm -rf $(SCRATCH) $(VENV) *.egg-info

$(VENV)/.installed: pyproject.toml
	test -x "$(BIN)/python" || $(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install -q -e .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	"$(BIN)/python" -m pip install -q -e ".[$*]"
	@touch $@

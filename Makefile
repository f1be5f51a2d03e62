PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SCRATCH := build
LOWEST := $(SCRATCH)/lowest
LOWEST_TESTS := tests/results tests/mesh/test_formats.py tests/cli/test_commands.py tests/cli/test_requests.py \
	tests/cli/test_mpi.py::test_two_ranks_share_the_frequencies_of_a_section
ACTIVE := PATH="$(BIN):$$PATH"

.PHONY: demo test lint lowest examples bench validate clean

demo: $(VENV)/.installed
	@mkdir -p $(SCRATCH)/demo
	@cd $(SCRATCH)/demo && $(ACTIVE) sh "$(CURDIR)/examples/sphere_vs_mie.sh"

# Many tests start the command anew, which takes twice as long where Python is told to write no bytecode.
test: $(VENV)/.installed-test
	"$(BIN)/python" -m compileall -q mom cli
	"$(BIN)/python" -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.installed-lint $(VENV)/.installed-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# The oldest release of each dependency that pyproject.toml allows, under the tests that lean on them most.
lowest:
	rm -rf "$(LOWEST)"
	$(PYTHON) -m venv "$(LOWEST)"
	"$(LOWEST)/bin/python" -m pip install -q uv
	"$(LOWEST)/bin/uv" pip install -q --python "$(LOWEST)/bin/python" --resolution lowest-direct --only-binary :all: \
		-r pyproject.toml --extra plot --extra mpi
	"$(LOWEST)/bin/python" -m pip freeze > "$(LOWEST)/pins.txt"
	"$(LOWEST)/bin/python" -m pip install -q -c "$(LOWEST)/pins.txt" -e ".[test]"
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/kernels" "$(LOWEST)/bin/python" -m pytest -q $(LOWEST_TESTS)

examples: $(VENV)/.installed-test
	@mkdir -p $(SCRATCH)/examples
	@cd $(SCRATCH)/examples && for script in "$(CURDIR)"/examples/*.sh; do \
		echo "== $$script"; $(ACTIVE) "$$script" || exit 1; done

bench: $(VENV)/.installed-bench
	$(ACTIVE) python benchmarks/speed.py $(ONLY)

validate: $(VENV)/.installed-plot $(VENV)/.installed-cad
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

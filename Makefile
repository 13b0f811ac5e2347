# Every target sets up what it needs in .venv. Choose an interpreter with: make test PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
# With worksteal each process starts in other tests, so they compile fewer of the same kernels.
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: benchmarks tables demo data docs pictures test test-lowest lint speed weights

demo: .venv/.runtime
	$(BIN)/seisest demo $(FILE)

# Downloads the public field data, so that the tests that need it run too.
data: .venv/.runtime
	$(BIN)/python -c 'from seisest import datasets; print(*datasets.fetch_all(), sep="\n")'

docs: .venv/.docs
	rm -rf docs/_build docs/api docs/gallery
	$(BIN)/sphinx-build --fail-on-warning --quiet docs docs/_build
	@echo "Open docs/_build/index.html"

pictures: .venv/.runtime
	MPLBACKEND=agg $(BIN)/python docs/pictures.py

test: .venv/.dev
	$(BIN)/python -m $(PYTEST)

# Every dependency at the lowest version that pyproject.toml allows. Use the oldest Python, 3.11.
test-lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/python -m $(PYTEST)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python benchmarks/tables.py --check

speed: .venv/.bench
	$(BIN)/python benchmarks/speed.py

# Measures every figure of the manual anew, in about two hours, and then writes its tables.
# Last comes the race against tuned baselines, which fails if it is lost.
benchmarks: .venv/.bench .venv/.dev
	rm -f benchmarks/results/*.csv
	for name in suites claims twin geology along_beds land impedance speed scaling surveys; do \
		PYTHONPATH=. $(BIN)/python benchmarks/$$name.py || exit 1; \
	done
	$(MAKE) tables
	PYTHONPATH=. $(BIN)/python benchmarks/tuned_baselines.py

tables: .venv/.runtime
	$(BIN)/python benchmarks/tables.py

# Trains LearnedDenoiser's four networks anew, each on one core. Add -j2 to train two at once.
weights: $(addprefix weights-,random-line migrated-line random-cube migrated-cube)

weights-%: .venv/.train
	$(BIN)/python training/train.py $(subst -, ,$*)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

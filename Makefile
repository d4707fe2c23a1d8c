PYTHON := .venv/bin/python
DATA ?= ../shared/data
ARGS ?=
# The engine runs its own threads.
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test setup lock lint test-install test-systems package pictures train benchmark robustness scale reproduce stages registration analyst spot_check sharing

demo: setup
	$(PYTHON) -m scripts.demo

test: setup lint
	$(PYTHON) -m pytest -q -n 2 --dist loadfile $(ARGS)

setup:
	@bash scripts/setup.sh

lock: setup
	$(PYTHON) -m scripts.lock

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	.venv/bin/lint-imports --no-cache

test-install: setup
	COMIC_TEST_INSTALL=1 $(PYTHON) -m pytest -q tests/plugin/test_desktop.py -k installer $(ARGS)

package:
	python3 -m scripts.package $(ARGS)

pictures: setup
	$(PYTHON) -m scripts.pictures

train: setup
	MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=1000000000 $(PYTHON) -m training "$(DATA)" $(ARGS)

benchmark: setup
	$(PYTHON) -m benchmarks.accuracy "$(DATA)" $(ARGS)

robustness scale reproduce stages registration analyst spot_check sharing: setup
	$(PYTHON) -m benchmarks.$@ "$(DATA)" $(ARGS)

test-systems:
	for system in old new wine; do scripts/other_systems.sh $$system $(ARGS) || exit; done

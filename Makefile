PYTHON ?= python3
DATA ?= data/labelled
FAR ?= data/far
TORCH ?= torch==2.13.0
CLIP ?= data/clip.mp4
EMPTY ?= $(DATA)/office/input.mp4

# A strict editable install links each file, so it is made again when one is added or removed.
FILES := $(shell find app core stream adapters -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALL = -m pip install --quiet --config-settings editable_mode=strict --editable
PYTEST = .venv/bin/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)
BENCH = PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 .venv-bench/bin/python benchmarks

.PHONY: demo weights test test-release test-wheel test-lowest test-aarch64 test-home-assistant test-training fuzz lint bench-accuracy bench-rules bench-speed bench-paper bench-load bench-scan bench-soak

demo: .venv/installed-$(FILES)
	.venv/bin/ircur demo

street.mp4: .venv/installed-$(FILES)
	.venv/bin/python docs/pictures/sample.py $@

# The two settings keep the allocator from handing each batch's memory back to the system.
weights: .venv-training/installed-$(FILES)
	MALLOC_TRIM_THRESHOLD_=2000000000 MALLOC_MMAP_THRESHOLD_=33000000 OPENBLAS_NUM_THREADS=1 \
		.venv-training/bin/python -m training $(ARGS)

test: .venv/dev-installed
	$(PYTEST) -m "not release"

# Installs, cold compiles, the browser, and faults that are waited for in real time.
test-release: .venv/dev-installed
	$(PYTEST) -m release

# The tests of sources and installs, on a wheel in a new environment of $(PYTHON).
test-wheel:
	tests/on_a_wheel.sh install build/wheel $(PYTHON)
	tests/on_a_wheel.sh test build/wheel

# The same with every dependency at its lowest declared version, which needs Python 3.11.
test-lowest:
	tests/on_a_wheel.sh install build/lowest $(PYTHON) lowest
	tests/on_a_wheel.sh test build/lowest

test-aarch64: .venv/dev-installed
	tests/on_aarch64.sh

test-home-assistant: .venv/dev-installed
	tests/on_home_assistant.sh $(PYTHON)

test-training: .venv-training/installed-$(FILES)
	.venv-training/bin/python -m pytest --noconftest tests/training/test_training.py $(ARGS)

fuzz: .venv/dev-installed
	FUZZ_INPUTS=100000 .venv/bin/pytest --numprocesses 2 tests/project/test_parsers.py

lint: .venv/dev-installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy -p ircur

.venv/installed-$(FILES): pyproject.toml
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python $(INSTALL) .
	rm -f .venv/installed-*
	touch $@

.venv/dev-installed: .venv/installed-$(FILES)
	.venv/bin/python $(INSTALL) '.[dev]'
	touch $@

.venv-training/installed-$(FILES): pyproject.toml
	test -x .venv-training/bin/pip || $(PYTHON) -m venv .venv-training
	.venv-training/bin/python $(INSTALL) '.[training]' $(TORCH)
	rm -f .venv-training/installed-*
	touch $@

# CNT is only in OpenCV's contrib build, which takes the plain one's place.
.venv-bench/installed-$(FILES): pyproject.toml
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(INSTALL) '.[dev]' matplotlib 'rpca; python_version < "3.13"'
	.venv-bench/bin/pip install --quiet --force-reinstall --no-deps opencv-contrib-python-headless
	rm -f .venv-bench/installed-*
	touch $@

bench-accuracy: .venv-bench/installed-$(FILES)
	$(BENCH)/accuracy.py $(DATA) $(ARGS)

bench-rules: .venv-bench/installed-$(FILES)
	$(BENCH)/rules.py $(DATA) $(FAR) $(ARGS)

bench-speed: .venv-bench/installed-$(FILES)
	$(BENCH)/speed.py $(CLIP) $(EMPTY) $(DATA) $(ARGS)

bench-load: .venv-bench/installed-$(FILES)
	$(BENCH)/load.py $(CLIP) $(EMPTY) $(ARGS)

bench-scan: .venv-bench/installed-$(FILES)
	test -x .venv-dvr/bin/dvr-scan || ($(PYTHON) -m venv .venv-dvr && .venv-dvr/bin/pip install --quiet dvr-scan)
	$(BENCH)/scan.py $(EMPTY) .venv-dvr/bin/dvr-scan $(ARGS)

# The example's detection server has an environment of its own.
.venv-detector/installed:
	$(PYTHON) -m venv .venv-detector
	.venv-detector/bin/pip install --quiet aiohttp pillow timm torch transformers
	touch $@

.PHONY: bench-labels bench-history
PETS ?= data/tracks/PETS09
MOTORWAY ?= data/clips/motorway-720p.mp4
bench-labels: .venv/dev-installed .venv-detector/installed
	PYTHONPATH=tests .venv/bin/python benchmarks/labels.py .venv-detector/bin/python $(PETS) $(MOTORWAY) $(ARGS)

bench-history: .venv/dev-installed
	.venv/bin/python benchmarks/history.py $(ARGS)

bench-paper bench-soak: bench-%: .venv-bench/installed-$(FILES)
	$(BENCH)/$*.py $(ARGS)

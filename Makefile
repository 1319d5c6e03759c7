# Every target sets up what it needs: system packages, the virtual environment and the build.

PYTHON ?= python3
# auto, reference or openblas
LAPACK ?= auto
PYTEST_ARGS ?= --numprocesses auto --maxprocesses 4
# 1 thins the sweeps of `make figures`
QUICK ?= 0
FLANG ?= flang-new-19

VENV := .venv
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
export PATH := $(CURDIR)/$(BIN):$(PATH)

FIGURES := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m experiments.figures

BUILD_TOOLS := $(VENV)/build-tools.stamp
PYTHON_BUILD := build/python
# The stamp of an editable install with one extra of pyproject.toml, or with none for "core".
installed = $(PYTHON_BUILD)/$(1).$(LAPACK).stamp

# The tests compile the examples against the library as installed here.
SCRATCH_PREFIX := $(CURDIR)/build/prefix-$(LAPACK)

# The kernel is slow to compile, so one optimised build serves Python, the library and the Fortran tests.
PYTHON_OPTIONS := -Dlapack=$(LAPACK) -Dlibrary=true --prefix='$(SCRATCH_PREFIX)' --libdir=lib
checked_OPTIONS := -Dbuildtype=debug -Dwarning_level=2 \
  -Dfortran_args='-fcheck=all -finit-real=nan -Wimplicit-interface -Wtrampolines -Wno-compare-reals'
aarch64_OPTIONS := --cross-file tools/aarch64.ini
flang_ENVIRONMENT := FC='$(FLANG)'

.PHONY: help demo test lint test-fortran test-python test-figures figures benchmark wheel test-install clean
.PHONY: test-flang test-aarch64 prerequisites scratch-install
.NOTPARALLEL:

help:  ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F '|' '{ printf "make %-14s %s\n", $$1, $$2 }'

demo: $(call installed,core)  ## run a few integrals beside SciPy
	@$(BIN)/ninja --quiet -C $(PYTHON_BUILD)
	$(BIN)/python experiments/demo.py

test: lint test-fortran test-python test-figures  ## run the next four

lint: $(call installed,test)  ## ruff, mypy, fortitude and the order of the Fortran folders
	$(BIN)/ruff check .
	$(BIN)/mypy levinpy
	$(BIN)/fortitude check
	$(BIN)/python tools/check_layers.py

test-fortran: $(call installed,test) build/checked-$(LAPACK)/build.ninja  ## optimised, then with run-time checks
	$(BIN)/meson test --print-errorlogs -C $(PYTHON_BUILD)
	$(BIN)/meson test --print-errorlogs -C build/checked-$(LAPACK)

test-python: $(call installed,test) scratch-install  ## pytest, which also checks the installed Fortran and C library
	LEVIN_PREFIX='$(SCRATCH_PREFIX)' $(BIN)/python -m pytest $(PYTEST_ARGS)

# Into build/, so as not to overwrite a full run.
test-figures: $(call installed,test)  ## a few points of each figure; fails if an error is understated
	$(FIGURES) --quick --output build/figures

test-flang: build/flang-$(LAPACK)/build.ninja  ## the Fortran and C tests, built by flang
	$(BIN)/meson test --print-errorlogs -C $(<D)

test-aarch64: build/aarch64-$(LAPACK)/build.ninja  ## the same, cross-compiled and run under QEMU
	$(BIN)/meson test --print-errorlogs --timeout-multiplier 10 -C $(<D)

figures: $(call installed,test)  ## put the paper's figures and table in experiments/output; QUICK=1 thins them
	$(FIGURES) $(if $(filter-out 0,$(QUICK)),--quick)

benchmark: $(call installed,benchmark)  ## time levinpy and its rivals, with one BLAS thread
	@$(BIN)/ninja --quiet -C $(PYTHON_BUILD)
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python experiments/benchmark.py

wheel: $(BUILD_TOOLS)  ## put an sdist and a self-contained Linux wheel of the last commit in dist/
	$(PIP_INSTALL) build 'auditwheel>=6.4' patchelf
	rm -rf build/unrepaired dist
	$(BIN)/python -m build --outdir build/unrepaired --config-setting=setup-args=-Dlapack=$(LAPACK)
	$(BIN)/auditwheel repair --wheel-dir dist build/unrepaired/*.whl
	mv build/unrepaired/*.tar.gz dist

test-install: wheel  ## install from the sdist, the wheel and git, and run each outside the checkout
	$(BIN)/python tools/check_install.py dist/*.tar.gz dist/*.whl

clean:  ## remove the builds and the virtual environment
	rm -rf build dist $(VENV)

scratch-install: $(call installed,test)
	rm -rf '$(SCRATCH_PREFIX)'
	$(BIN)/meson install --quiet --tags runtime,devel -C $(PYTHON_BUILD)

prerequisites:
	@PYTHON='$(PYTHON)' sh tools/prerequisites.sh

# Meson cannot reconfigure a build with an option that it did not have.
$(BUILD_TOOLS): pyproject.toml meson.options | prerequisites
	rm -rf $(PYTHON_BUILD)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP_INSTALL) meson-python ninja 'numpy>=2.0'
	@touch $@

# The install is editable, so its build tools must stay in the environment: hence no build isolation.
$(call installed,%): $(BUILD_TOOLS)
	@rm -f $(filter-out %.$(LAPACK).stamp,$(wildcard $(PYTHON_BUILD)/*.stamp))
	$(PIP_INSTALL) --no-build-isolation --editable '.$(filter-out [core],[$*])' \
	  --config-settings=build-dir=$(PYTHON_BUILD) --config-settings=install-args=--tags=python-runtime \
	  $(addprefix --config-settings=setup-args=,$(PYTHON_OPTIONS))
	@touch $@

build/%-$(LAPACK)/build.ninja: Makefile $(BUILD_TOOLS)
	rm -rf $(@D)
	$($*_ENVIRONMENT) $(BIN)/meson setup $(@D) -Dpython=false -Dlapack=$(LAPACK) $($*_OPTIONS)

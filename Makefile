PYTHON ?= python3
# `make run TORCH=cpu` installs PyTorch's CPU build, which spares Linux gigabytes of CUDA libraries.
TORCH =
TORCH_INDEX = https://download.pytorch.org/whl/cpu
export PATH := $(CURDIR)/.venv/bin:$(PATH)

ifneq ($(filter-out cpu,$(TORCH)),)
$(error TORCH=$(TORCH) is not known: write TORCH=cpu, or leave it out for pip's usual PyTorch)
endif

.PHONY: run test lint pytest setup

run: setup
	.venv/bin/dvc repro

test: lint pytest

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/lint-imports
	.venv/bin/mypy

pytest: setup
	.venv/bin/pytest -n auto --dist loadfile --no-loadscope-reorder -q

setup: .venv/.installed data/raw

.venv/.installed: requirements.txt pyproject.toml
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
ifeq ($(TORCH),cpu)
# Some systems ship a pip that fails on PyTorch's index. Only torch itself is taken from there.
	.venv/bin/pip install --quiet --upgrade pip
	.venv/bin/pip install --quiet --no-deps --index-url $(TORCH_INDEX) -c requirements.txt torch
endif
	.venv/bin/pip install --quiet -r requirements.txt
	.venv/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# git does not carry this folder, since `dvc add data/raw` refuses one in which git tracks a file.
# Where DVC tracks it already, `dvc pull` brings it: an empty one would be recorded as the new data.
data/raw:
	@test -e $@.dvc || test -L $@ || { mkdir -p $@ && cp glycast/project/defaults/raw.md $@/README.md; }

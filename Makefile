ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench results board paper
.NOTPARALLEL:

demo: .venv/.product
	$(BIN)/mcts4dm generate effects --out demo/generated
	$(BIN)/mcts4dm compare demo/generated tictactoe --algorithms mcts-plus,mcts,beam,misere \
		--tuned --pick top-k,evidence --seconds 0.3 --jobs 2 --out demo

test: .venv/.development
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.development
	$(BIN)/python -m pytest tests/speed -o addopts= --benchmark-columns=min,median,rounds

# The whole output stays in full/. One format of each figure and table is published.
define publish
	rm -f $(1)/figures/* $(1)/tables/*
	cp $(1)/full/runs.csv $(1)
	cp $(1)/full/figures/*-2col*.png $(1)/figures
	cp $(1)/full/tables/*.md $(1)/tables
endef

results: board paper

board: .venv/.development
	$(BIN)/mcts4dm leaderboard --jobs 2 --no-report --out results/full
	$(BIN)/mcts4dm run further --jobs 2 --keep-failed --out results/full
	$(call publish,results)
	cp results/full/report.html results

paper: .venv/.development
	$(BIN)/mcts4dm run paper --jobs 2 --keep-failed --out results/paper/full
	$(call publish,results/paper)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing mcts4dm into .venv."
	$(INSTALL) --editable .
	@touch $@

.venv/.development: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing mcts4dm and its test tools into .venv."
	$(INSTALL) --editable '.[dev,cluster,formats,subdisc,tree]'
	@touch $@

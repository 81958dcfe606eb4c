PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench results

demo: .venv/.product
	$(BIN)/mcts4dm generate effects --out demo/generated
	$(BIN)/mcts4dm compare demo/generated tictactoe --algorithms mcts-plus,mcts,beam,misere \
		--tuned --pick top-k,evidence --seconds 0.3 --jobs 2 --out demo

test: .venv/.development
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.development
	$(BIN)/python -m pytest tests/speed -o addopts= --benchmark-columns=min,median,rounds

# The whole output stays in results/full. One format of each figure and table is published.
results: .venv/.development
	$(BIN)/mcts4dm run leaderboard --jobs 2 --keep-failed --no-report --out results/full
	$(BIN)/mcts4dm run paper --jobs 2 --keep-failed --out results/full
	rm -f results/figures/* results/tables/*
	cp results/full/report.html results/full/runs.csv results
	cp results/full/figures/*-2col*.png results/figures
	cp results/full/tables/*.md results/tables

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	@echo "Installing mcts4dm into .venv."
	$(INSTALL) --editable .
	@touch $@

.venv/.development: pyproject.toml | $(BIN)/python
	@echo "Installing mcts4dm and its test tools into .venv."
	$(INSTALL) --editable '.[dev,cluster,formats,peers,tree]'
	@touch $@

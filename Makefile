PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench

demo: .venv/.product
	$(BIN)/mcts4dm generate mixed --nb-patterns 3 --out demo/generated
	$(BIN)/mcts4dm compare demo/generated tictactoe --algorithms mcts-plus,mcts,beam,misere \
		--seconds 0.2 --jobs 2 --out demo

test: .venv/.development
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.development
	$(BIN)/python -m pytest tests/speed -o addopts=-ra --benchmark-columns=min,median,rounds

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	@echo "Installing mcts4dm into .venv."
	$(INSTALL) --editable .
	@touch $@

.venv/.development: pyproject.toml | $(BIN)/python
	@echo "Installing mcts4dm and its test tools into .venv."
	$(INSTALL) --editable '.[dev,cluster,formats,peers]'
	@touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs benchmarks schemas

demo: .venv/.runtime
	$(BIN)/relume compile
	$(BIN)/relume run demo --broker embedded

test: .venv/.test
	$(BIN)/relume compile
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: .venv/.test .venv/.training
	$(BIN)/relume compile
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/python docs/prepare_site.py
	$(BIN)/zensical build --clean --strict

benchmarks: .venv/.benchmarks
	$(BIN)/relume compile
	for script in $(or $(ONLY),$(wildcard benchmarks/bench_*.py)); do $(BIN)/python $$script || exit; done

schemas: .venv/.runtime
	$(BIN)/python -m relume.scada.schemas docs/schemas

docker/.env:
	umask 077; for account in SIM CONTROLLER OPERATOR INSTRUCTOR GATEWAY DASHBOARD BENCH1; do \
		echo "$${account}_PASSWORD=$$($(PYTHON) -c 'import secrets; print(secrets.token_hex(16))')"; \
	done > $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Relume needs Python 3.11 or later. Try: make demo PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: EXTRAS = all
.venv/.test: EXTRAS = all,test
.venv/.docs: EXTRAS = docs
.venv/.dev: EXTRAS = dev
.venv/.training: EXTRAS = training
.venv/.benchmarks: EXTRAS = benchmarks
$(addprefix .venv/.,runtime test docs dev training benchmarks): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$(EXTRAS)]'
	@touch $@

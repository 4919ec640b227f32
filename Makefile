PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types bench

demo: .venv/has-all
	@mkdir -p build
	$(BIN)/opsbd compare market-square -o build/demo.html

test: .venv/has-test
	$(BIN)/python -m pytest -n 2

lint: .venv/has-lint types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the installed shape, in which the sibling folders lie inside opsbd.
types: .venv/has-lint .venv/has-all
	@mkdir -p build
	@shape=$$(mktemp -d build/typed.XXXXXX) && cp -R opsbd benchmarks $$shape && \
	cp -R heuristics instances models $$shape/opsbd && \
	(cd $$shape && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy opsbd benchmarks); \
	status=$$?; rm -rf $$shape; exit $$status

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

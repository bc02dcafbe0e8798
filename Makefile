PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
JARS := .cache/kafka

.PHONY: demo test lint test-e2e simulate fuzz broker

demo: .venv/.ntem  ## Play two trading days, and replay them
	$(BIN)/ntem demo

test: .venv/.dev  ## Every test that needs only Python
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/.dev  ## Style, types, the boundaries between services, and the published contracts
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/ntem contracts check

test-e2e: .venv/.e2e broker  ## Separate processes on Kafka and PostgreSQL, and a browser
	$(BIN)/pytest -q --durations 5 tests/e2e

simulate: .venv/.dev  ## A thousand seeded runs of the market under faults
	$(BIN)/python -m tests.simulation --seeds 1000

fuzz: .venv/.dev  ## Schemathesis on every route
	$(BIN)/python -m tests.api.fuzz $(FUZZ)

broker:  # With no Docker engine, the tests run Kafka from its jars. That needs Java 17 and Maven.
	@docker info >/dev/null 2>&1 || $(MAKE) --silent $(JARS)/.fetched

$(JARS)/.fetched: tests/e2e/pom.xml
	rm -rf $(JARS)
	mvn --batch-mode --quiet --file $< -DoutputDirectory="$(CURDIR)/$(JARS)" \
		org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ntem needs Python 3.11+")'
	$(PYTHON) -m venv .venv

.venv/.ntem: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/.ntem

.venv/.e2e: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev,e2e]'
	@touch $@ .venv/.dev .venv/.ntem

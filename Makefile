PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest -q -rfEs -n auto --maxprocesses 4 --dist loadfile
MODELS := libs/ntem_client/models.py
JARS := .cache/kafka
KEYCLOAK := .cache/keycloak
KEYCLOAK_VERSION := 26.7.3
KUBERNETES := .cache/kubernetes
ON_KUBERNETES := tests/e2e/test_kubernetes.py
GENERATOR := .cache/generator/bin/openapi-python-client

.PHONY: demo test test-slow lint lint-js contracts test-e2e test-kubernetes simulate fuzz broker keycloak

demo: .venv/.ntem  ## Play two trading days, and replay them
	$(BIN)/ntem demo

test: .venv/.dev  ## The tests to run after each step. They need only Python
	$(PYTEST) -m "not slow"

test-slow: .venv/.dev  ## The rest that need only Python
	$(PYTEST) -m slow

lint: .venv/.dev  ## Style, types, boundaries, dependencies and the published contracts
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry app libs services
	$(BIN)/ntem contracts check

lint-js: node_modules/.package-lock.json  ## ESLint and tsc on the dashboard
	npm run --silent check

contracts: .venv/.dev  ## Write the published contracts and the client's models again
	$(BIN)/ntem contracts write
	$(BIN)/ntem contracts client > .venv/models.py
	mv .venv/models.py $(MODELS)
	$(BIN)/ruff check --quiet --select I,F401 --fix $(MODELS)
	$(BIN)/ruff format --quiet $(MODELS)

test-e2e: .venv/.e2e broker keycloak $(GENERATOR) node_modules/.package-lock.json  ## Separate processes behind nginx, and a browser
	$(BIN)/pytest -q --durations 5 -n 2 --dist loadgroup --ignore $(ON_KUBERNETES) tests/e2e

test-kubernetes: .venv/.e2e $(KUBERNETES)/bin/kube-apiserver  ## Apply the manifests to a control plane
	PATH="$(abspath $(KUBERNETES))/bin:$$PATH" $(BIN)/pytest -q $(ON_KUBERNETES)

simulate: .venv/.dev  ## A thousand seeded runs of the market under faults
	$(BIN)/python -m tests.simulation --seeds 1000

fuzz: .venv/.dev  ## Schemathesis on every route
	$(BIN)/python -m tests.api.fuzz $(FUZZ)

broker: $(JARS)/.fetched  # The tests run Kafka from its jars. That needs Java 17 and Maven.

$(KUBERNETES)/bin/kube-apiserver:
	@command -v micromamba >/dev/null || { echo "This needs micromamba, to install Kubernetes and etcd" \
		"from conda-forge. Or set KUBERNETES to a folder whose bin/ has kube-apiserver," \
		"kube-controller-manager, kubectl and etcd." >&2; exit 1; }
	micromamba create --quiet --yes --prefix "$(abspath $(KUBERNETES))" --override-channels \
		--channel conda-forge kubernetes-server=1.34 kubernetes-client=1.34 etcd

$(JARS)/.fetched: tests/e2e/pom.xml
	rm -rf $(JARS)
	mvn --batch-mode --quiet --file $< -DoutputDirectory="$(CURDIR)/$(JARS)" \
		org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies
	@touch $@

keycloak: $(KEYCLOAK)/.$(KEYCLOAK_VERSION)  # For signing in. It needs Java 17 and Maven.

$(KEYCLOAK)/.$(KEYCLOAK_VERSION):
	rm -rf $(KEYCLOAK)
	mvn --batch-mode --quiet org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy \
		-Dartifact=org.keycloak:keycloak-quarkus-dist:$(KEYCLOAK_VERSION):tar.gz \
		-DoutputDirectory="$(CURDIR)/$(KEYCLOAK)"
	tar -xzf $(KEYCLOAK)/*.tar.gz -C $(KEYCLOAK) --strip-components 1
	rm $(KEYCLOAK)/*.tar.gz
	@touch $@

$(GENERATOR):  # It needs older libraries than ours, so it has an environment of its own.
	$(PYTHON) -m venv .cache/generator
	.cache/generator/bin/pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --silent --no-audit --no-fund --ignore-scripts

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

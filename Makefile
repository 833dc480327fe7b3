PYTHON ?= python3
BIN := .venv/bin
BIOME := npx --yes @biomejs/biome@2.6.11
GUESTS ?= arm64 systemd

.PHONY: run demo quick test grafana-data test-vm test-cluster test-home-assistant lint docs lock bench referee fuzz soak

run: .venv/.run  ## make run CONFIG=configs/tx1812zm-spi.yaml
	$(BIN)/pixelbridge run $(CONFIG)

demo: .venv/.run
	$(BIN)/pixelbridge demo

quick: .venv/.test  ## a sample of the tests that only compute, in about a minute
	$(BIN)/pytest --quick -q -rfE $(ARGS)

test: .venv/.test
	$(BIN)/pytest $(ARGS)

grafana-data:  ## Grafana's own library, at the release that Compose runs, for the dashboard's tests
	npm install --silent --prefix build/grafana --ignore-scripts --no-audit --no-fund @grafana/data@11.6.0

test-vm: .venv/.test  ## as root; the other guests are armhf, docker and first_light
	$(BIN)/pytest -x tests/vm/test_*.py -k "$$(echo $(GUESTS) | sed 's/ / or /g')" $(ARGS)

test-cluster: .venv/.test  ## as root, with kube-apiserver and etcd on the PATH
	$(BIN)/pytest tests/cluster/test_*.py $(ARGS)

test-home-assistant: .venv/.test  ## as root; HASS is a Python that has homeassistant, paho-mqtt and aiohasupervisor
	HASS=$(HASS) $(BIN)/pytest tests/homeassistant/real_one.py $(ARGS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) lint --error-on-warnings bridge/control/web/page/*.js
	$(BIOME) format --indent-style=space --line-width=110 bridge/control/web/page/*.js

docs: .venv/.test  ## rewrites the generated tables and the JSON Schema
	$(BIN)/python -m tests.docs.generated

lock: | $(BIN)/pip  ## pins the image's dependencies
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--no-annotate --extra pi pyproject.toml --output-file deploy/image/requirements.txt

bench: .venv/.test
	$(BIN)/python -m tests.bench $(ARGS)

referee: .venv/.test  ## make referee ARGS="SEED ..."
	$(BIN)/python -m tests.referee $(ARGS)

fuzz: .venv/.test .venv/.fuzz
	$(BIN)/python -m tests.fuzz.campaign $(ARGS)

soak: .venv/.test  ## make soak ARGS=MINUTES
	$(BIN)/python -m tests.bench.soak $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable '.[$*]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: catalogue demo test test-kafka test-browser test-servers test-long chaos mutation bench lint generate schemas

demo: $(READY)
	$(BIN)/oblik demo

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

# Needs OBLIK_TEST_KAFKA, or Docker, or Java 17 with Maven.
test-kafka: $(READY)
	$(BIN)/pytest -q -m kafka

# Needs Chromium.
test-browser: $(READY)
	$(BIN)/pytest -q -m browser

# Needs Dovecot and Prometheus.
test-servers: $(READY)
	$(BIN)/pytest -q -m servers

# A generated operator for over a year, against the oracle.
test-long: $(READY)
	$(BIN)/pytest -q -n 1 -m long

chaos: $(READY)
	$(BIN)/python -m tests.chaos $(ARGS)

# Not in CI. It makes its own environment.
mutation:
	PYTHON=$(PYTHON) tools/mutation.sh $(ARGS)

bench: $(READY)
	$(BIN)/python -m bench $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m oblik_schemas.generate schemas --check
	$(BIN)/python -m tools.references --check
	$(BIN)/python -m tools.law_index --check
	$(BIN)/python -m oblik.i18n.update --check

# Everything that is made from the code. `make lint` fails while any of it is stale.
generate: schemas catalogue
	$(BIN)/python -m tools.references
	$(BIN)/python -m tools.law_index

# Brings the Ukrainian catalogue in step with the source, and lists what is not translated.
catalogue: $(READY)
	$(BIN)/python -m oblik.i18n.update

schemas: $(READY)
	$(BIN)/python -m oblik_schemas.generate schemas

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	touch $@

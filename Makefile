PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-kafka test-browser test-servers chaos bench lint generate schemas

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

chaos: $(READY)
	$(BIN)/python -m tests.chaos $(ARGS)

bench: $(READY)
	$(BIN)/python -m bench $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m oblik_schemas.generate schemas --check
	$(BIN)/python -m tools.references --check

# Everything that is made from the code. `make lint` fails while any of it is stale.
generate: schemas
	$(BIN)/python -m tools.references

schemas: $(READY)
	$(BIN)/python -m oblik_schemas.generate schemas

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	touch $@

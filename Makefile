PYTHON ?= python3
BIN := .venv/bin
STUBS_OUT ?= protos
REFERENCE_OUT ?= docs/api.md
COMPILE = $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--no-annotate --custom-compile-command 'make lock' $(LOCK_FLAGS)
# Stubs refuse a runtime that is older than their generator, so this version sets the floors of
# grpcio and protobuf. It has a folder of its own, since it would hold back protobuf in .venv.
GENERATOR_VERSION := 1.68.1
GENERATOR := .venv/grpcio-tools-$(GENERATOR_VERSION)
PROTOC = PATH="$(CURDIR)/$(BIN):$$PATH" PYTHONPATH=$(GENERATOR) \
	$(BIN)/python -m grpc_tools.protoc -I protos

.PHONY: demo compiled test lint stubs released-api lock venv robosuite-venv

demo: .venv/.installed
	$(BIN)/cskill demo pin-plain

# The control cycle as machine code, which takes a minute. CSKILL_PLAIN=1 does without it.
compiled: .venv/.installed
	$(BIN)/python hatch_build.py

test: compiled
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos

# The Python stubs and the API reference. Run it after any change to a proto.
stubs: .venv/.installed | $(GENERATOR)
	$(PROTOC) \
		--python_out=$(STUBS_OUT) --mypy_out=quiet:$(STUBS_OUT) protos/compliant_skills/v1/*.proto
	$(PROTOC) --grpc_python_out=$(STUBS_OUT) protos/compliant_skills/v1/*_service.proto
	$(BIN)/buf build protos --as-file-descriptor-set --output - \
		| $(BIN)/python .ci/api_reference.py > $(REFERENCE_OUT)

# The image that `buf breaking` compares with. Refresh it at each release.
released-api: .venv/.installed
	$(BIN)/buf build protos --exclude-source-info --output protos/released.binpb

# Pins what pyproject.toml asks for. Existing pins stay, unless LOCK_FLAGS=--upgrade.
lock: .venv/bin/python
	$(BIN)/pip install --quiet 'uv>=0.9'
	$(COMPILE) --extra dev --output-file requirements-dev.txt
	$(COMPILE) --extra parquet --constraint requirements-dev.txt --output-file requirements.txt

venv: .venv/.installed

# For benchmarks/robosuite, which needs an older MuJoCo. It takes about 2 GB.
robosuite-venv: | .venv/bin/python
	$(PYTHON) -m venv .venv/robosuite
	.venv/robosuite/bin/pip install --quiet -r benchmarks/robosuite/requirements.txt
	.venv/robosuite/bin/pip install --quiet --no-deps robosuite==1.5.2

.venv/bin/python:
	$(PYTHON) -m venv .venv

$(GENERATOR): | .venv/bin/python
	$(BIN)/pip install --quiet --no-deps --target $@ grpcio-tools==$(GENERATOR_VERSION)

.venv/.installed: requirements-dev.txt | .venv/bin/python
	$(BIN)/pip install --quiet -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

PYTHON ?= python3
BIN := .venv/bin
STUBS_OUT ?= protos

.PHONY: demo test lint stubs lock

demo: .venv/.installed
	$(BIN)/cskill demo

test: .venv/.installed
	$(BIN)/pytest -n 2

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos

stubs: .venv/.installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos \
		--python_out=$(STUBS_OUT) --mypy_out=quiet:$(STUBS_OUT) protos/compliant_skills/v1/*.proto
	$(BIN)/python -m grpc_tools.protoc -I protos \
		--grpc_python_out=$(STUBS_OUT) protos/compliant_skills/v1/*_service.proto

.venv/.installed: requirements-dev.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

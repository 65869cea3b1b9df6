PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint benchmark pictures clean

run: .venv/.installed
	@$(BIN)/preyscope $(ARGS)

test: .venv/.installed-test
	$(BIN)/pytest --numprocesses=auto --maxprocesses=8 --dist=worksteal $(ARGS)

test-slow: .venv/.installed-test
	$(BIN)/pytest --numprocesses=auto --maxprocesses=8 --dist=worksteal -m slow $(ARGS)

lint: .venv/.installed-lint .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/pyright --pythonpath $(BIN)/python

benchmark: .venv/.installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

pictures: .venv/.installed-figures
	$(BIN)/python docs/drawing/screenshots.py
	$(BIN)/python docs/drawing/examples.py
	$(BIN)/python docs/drawing/gallery.py

clean:
	rm -rf .venv build *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "preyscope needs Python 3.11 or later: try make PYTHON=python3.11")'
	@# Debian's Python may lack ensurepip, which only root can add; a pip from elsewhere will do.
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install pip; }

.venv/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute the first time."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/.installed

PYTHON ?= python3
# TORCH=cpu takes PyTorch's small build without CUDA; see docs/guides/install.md.
TORCH ?= default
BIN := .venv/bin
PIP_INSTALL := $(BIN)/pip install --quiet --constraint requirements.lock
RUNTIME := .venv/.runtime
DEVELOPMENT := .venv/.development
BASILISK := .venv-basilisk/.installed
PYTEST := $(BIN)/pytest --quiet --numprocesses 2

.PHONY: install install-dev install-basilisk demo test test-slow lint lint-page docs references tutorial platforms bench lock clean

install: $(RUNTIME)
install-dev: $(DEVELOPMENT)
install-basilisk: $(BASILISK)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2> /dev/null || { \
		echo "spacectl needs Python 3.11, 3.12 or 3.13, and $(PYTHON) is none of them. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; \
		exit 1; }
	$(PYTHON) -m venv .venv

$(RUNTIME): requirements.lock pyproject.toml | $(BIN)/pip
ifeq ($(TORCH),cpu)
	$(PIP_INSTALL) --no-deps --index-url https://download.pytorch.org/whl/cpu torch
endif
	$(PIP_INSTALL) --editable .
	$(BIN)/pip check
	@touch $@

$(DEVELOPMENT): $(RUNTIME)
	$(PIP_INSTALL) --editable ".[dev]"
	$(BIN)/pip check
	@touch $@

# Basilisk pins older libraries than ours. Its environment holds those, and sees the rest of .venv.
$(BASILISK): requirements-basilisk.lock $(RUNTIME)
	$(BIN)/python -m venv --clear --without-pip .venv-basilisk
	$(BIN)/python -c 'import site; print(f"import site; site.addsitedir({site.getsitepackages()[0]!r})")' \
		> "$$(echo .venv-basilisk/lib/python*/site-packages)/spacectl.pth"
	.venv-basilisk/bin/python -m pip install --quiet --no-deps --ignore-installed --requirement $<
	@touch $@

# The tutorial's study: a PID against two networks, on the satellite that new-task writes.
demo: $(RUNTIME)
	test -d runs/demo/probe || $(BIN)/spacectl new-task probe -o runs/demo/probe > /dev/null
	$(BIN)/spacectl study examples/demo/study.yaml --config-dir runs/demo/probe -o runs/demo

test: $(DEVELOPMENT)
	$(PYTEST) --dist worksteal -m "not slow"

# A file stays with one worker, so that its clusters and servers start only once.
test-slow: $(DEVELOPMENT)
	$(PYTEST) --dist loadfile -m slow

lint: $(DEVELOPMENT) lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema citation-file-format CITATION.cff
	$(BIN)/check-jsonschema --builtin-schema github-workflows .github/workflows/*.yml

# The page's JavaScript: format, lint rules and types. Only this and `docs` need Node.
lint-page: node_modules/.package-lock.json
	npm run --silent lint

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --ignore-scripts

# The manual as a site in build/docs. A broken link, anchor or formula fails the build.
docs: $(DEVELOPMENT) node_modules/.package-lock.json
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site --doctree-dir build/doctrees . build/docs
	@echo "Open build/docs/index.html"

references: $(RUNTIME)
	$(BIN)/python docs/reference/generate.py

# Runs the tutorial, and writes its outputs into the page.
tutorial: $(RUNTIME)
	$(BIN)/python docs/run_tutorial.py

platforms: $(DEVELOPMENT)
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/platforms

bench: $(DEVELOPMENT) $(BASILISK)
	$(PIP_INSTALL) --editable ".[bench]"
	$(BIN)/python benchmarks/targets.py $(BENCH)

# Pins what is installed now. torch's local suffix goes, so that any platform's build fits.
lock:
	$(BIN)/pip freeze --exclude-editable \
		| sed -E 's/^(torch==[0-9.]+)\+.*/\1/' > requirements.lock

# Removes compiled kernels too.
clean:
	find . -name __pycache__ -not -path "./.venv/*" -prune -exec rm -r {} +

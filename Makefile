PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: install demo test test-slow lint bench lock clean

install: $(READY)

$(READY): requirements.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

demo: $(READY)
	$(BIN)/spacectl train -m task=docking controller=baseline,rl seed=0,1 output=runs/demo
	$(BIN)/spacectl results runs/demo --by controller
	$(BIN)/spacectl report runs/demo

test: $(READY)
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --no-build-isolation --editable ".[bench]"
	$(BIN)/python benchmarks/train_speed.py --recurrent
	$(BIN)/python benchmarks/sim_speed.py

# Pins what is installed now. torch's local suffix goes, so that any platform's build fits.
lock:
	$(BIN)/pip freeze --exclude-editable --exclude stable-baselines3 --exclude sb3-contrib \
		| sed -E 's/^(torch==[0-9.]+)\+.*/\1/' > requirements.lock

# Removes compiled kernels too.
clean:
	find . -name __pycache__ -not -path "./.venv/*" -prune -exec rm -r {} +

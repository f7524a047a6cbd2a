PYTHON ?= python3
BIN := .venv/bin
LAYERS := shop formats reports runtime bounds heuristics milp cpsat treesearch methods scenarios app
SOURCES := $(sort $(shell find $(LAYERS) -type f -not -path '*/__pycache__/*'))
# The editable install links each file, so it is redone when the list of files changes.
INSTALLED := .venv/installed-$(firstword $(shell echo $(SOURCES) | cksum))

.PHONY: install demo test test-slow lint clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e '.[test,lint]' --config-settings editable_mode=strict
	rm -f .venv/installed-*
	touch $@

demo: install
	mkdir -p out
	$(BIN)/flowfront front problem2 --method milp --out out/problem2.json
	$(BIN)/flowfront plot problem2 out/problem2.json --kind front --out out/front.png
	$(BIN)/flowfront plot problem2 out/problem2.json --kind gantt --out out/gantt.png

# Compiling first saves each worker from compiling the same kernels.
test: install
	$(BIN)/flowfront prepare
	$(BIN)/python -m pytest -n 2 --dist loadfile

test-slow: install
	$(BIN)/python -m pytest -n 2 -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p flowfront
	$(BIN)/mypy benchmarks

clean:
	rm -rf .venv build out *.egg-info

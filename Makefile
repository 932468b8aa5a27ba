PYTHON ?= python3
VENV ?= .venv
# With `view` among them, the window is tested too; with `nvrtc`, the CUDA kernels are compiled;
# with `test-torch`, the gradients are checked.
EXTRAS ?= test,lint
EXTERNAL ?= external or slow
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

.PHONY: demo test test-external lint docs gpu dev

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/gwkit match assets/a.ply assets/b.ply --method pgw -o out/match.npz

# Compiled first, or each of the two workers would compile everything.
test: dev
	$(BIN)/gwkit compile
	$(PYTEST) -m 'not (external or slow)'

test-external: dev
	$(BIN)/gwkit compile
	$(PYTEST) -m '$(EXTERNAL)'

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/gwkit compile
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs out/docs

# Installs nothing, since a GPU machine may reach no registry: $(PYTHON) must have gwkit, CuPy and pytest.
gpu:
	@$(PYTHON) -c 'import sys; from gwkit_plugins.backends.cupy import CupyBackend; sys.exit(CupyBackend.why_unavailable())'
	$(PYTHON) -m pytest --quiet -m gpu
	$(PYTHON) -m benchmarks.gpu

dev: $(VENV)/.installed-dev

# The stamps make an install run again only when the dependencies or entry points may have changed.
$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[$(EXTRAS)]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[docs]'
	touch $@ $(VENV)/.installed

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

PYTHON ?= python3
BIN := .venv/bin
PARTS := kernels pipeline cluster workflows

.PHONY: demo test test-openquake lint

demo: .venv/installed
	$(BIN)/hazardcube run tehran --out out/tehran --overwrite

test: .venv/developing
	$(BIN)/pytest -n 2 --dist loadfile

test-openquake: .venv/openquake/installed
	.venv/openquake/bin/python -m pytest tests/openquake/test_library*.py

# mypy and import-linter cannot follow the package-dir mapping, so they see the folders under one parent.
lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .typing/hazardcube
	for part in $(PARTS); do ln -sfn ../../$$part .typing/hazardcube/$$part; done
	MYPYPATH=.typing $(BIN)/mypy -p hazardcube
	PYTHONPATH=.typing $(BIN)/lint-imports --no-cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# The tests' S3 server wants boto3. Unless told the one that fits s3fs, pip searches for minutes.
.venv/developing: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet "moto[s3]" flask flask-cors \
		"boto3==$$($(BIN)/python -c 'import botocore; print(botocore.__version__)')"
	touch $@

# A second environment, which sees the first and adds OpenQuake by the command that users are given.
PACKAGES := 'import sysconfig; print(sysconfig.get_path("purelib"))'
.venv/openquake/installed: .venv/developing pipeline/openquake/library/installed.py
	$(BIN)/python -m venv $(@D)
	echo "import site; site.addsitedir('$$($(BIN)/python -c $(PACKAGES))')" \
		> "$$($(@D)/bin/python -c $(PACKAGES))/first.pth"
	PATH="$(CURDIR)/$(@D)/bin:$$PATH" PIP_QUIET=1 sh -c \
		"$$($(BIN)/python -c 'from hazardcube.pipeline.openquake.library import INSTALL; print(INSTALL)')"
	$(@D)/bin/python -c 'import openquake.hazardlib'
	touch $@

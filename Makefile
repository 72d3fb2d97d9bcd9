# Each target sets up a virtual environment of its own. Needs Python 3.11 or later.
PYTHON ?= python3

.PHONY: demo test lint benchmark clean

demo: .venv-demo/ready
	mkdir -p demo
	.venv-demo/bin/geovol model data/synthetic_outfall.csv --value iron --where season=rainy \
		-o demo/synthetic_iron.nc
	@.venv-demo/bin/geovol view demo/synthetic_iron.nc --screenshot demo/synthetic_iron.png \
		--title "Iron round a sea outfall (synthetic)" \
		|| echo "There is no picture, but the volume is in demo/synthetic_iron.nc."

test: .venv-test/ready
	.venv-test/bin/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy geovol

benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/speed.py --every 10

clean:
	rm -rf .venv-demo .venv-test .venv-benchmark demo

.PRECIOUS: .venv-%/ready
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".$(if $(filter demo,$*),,[$*])"
	touch $@

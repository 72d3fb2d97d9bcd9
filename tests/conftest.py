from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from geovol.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real surveys beside the checkout, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real surveys in ../shared are not here")
    return folder


@pytest.fixture(scope="session")
def reference():
    """Expected values from other programs and from published studies."""
    return Path(__file__).parent / "reference"


@pytest.fixture
def run(capsys):
    """Run the command line in this process; gives (exit status, standard output, errors)."""

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run_command

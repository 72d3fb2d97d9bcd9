"""Other people's programs, as judges of the files that geovol writes."""

import json
import shutil
import subprocess
import warnings

import pytest


def tool(name, *arguments):
    """The output of a command-line program; skips the test where it is not installed."""
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")
    done = subprocess.run([name, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def gdalinfo(source):
    return json.loads(tool("gdalinfo", "-json", source))


def cf_complaints(path):
    """All that the IOOS checker has to say, at any priority. It uses its bundled name table."""
    from compliance_checker.cf.cf import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with warnings.catch_warnings(), suite.load_dataset(str(path)) as file:
        warnings.simplefilter("ignore")
        results, crashes = suite.run_all(file, ["cf"])["cf"]
    failed = [result for result in results if result.value[0] < result.value[1]]
    return [text for result in failed for text in _messages(result)] + list(
        map(str, crashes.items())
    )


def _messages(result):
    nested = [text for child in result.children for text in _messages(child)]
    return [*result.msgs, *nested] or ([result.name] if result.value[0] < result.value[1] else [])

"""A cached kernel is compiled again when anything in it changes, wherever that is defined."""

import os
import subprocess
import sys

import pytest

FILES = {
    "__init__.py": "",
    "constants.py": "GAIN = 2.0\n",
    "limits.py": "OFFSET = 10.0\n",
    "parts.py": (
        "from trex_core.backends.cpu.threads import inline\n@inline\ndef shifted(x):\n    return x + 100.0\n"
    ),
    "kernels.py": (
        "from trex_core.backends.cpu.threads import kernel\n"
        "from package import limits\n"
        "from package.constants import GAIN\n"
        "from package.parts import shifted\n"
        "@kernel\n"
        "def run(x):\n"
        "    return shifted(GAIN * x) + limits.OFFSET\n"
    ),
}
SCRIPT = "from package.kernels import run; print(run(1.0), sum(run.stats.cache_hits.values()))"


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("constants.py", "2.0", "3.0", "113.0 0"),
        ("limits.py", "10.0", "20.0", "122.0 0"),
        ("parts.py", "100.0", "200.0", "212.0 0"),
        ("constants.py", "2.0", "2.0", "112.0 1"),
    ],
)
def test_the_cache_follows_the_source(file, old, new, expected, tmp_path):
    def run():
        command, environment = [sys.executable, "-B", "-c", SCRIPT], os.environ | {"PYTHONHASHSEED": "random"}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    (tmp_path / "package").mkdir()
    for name, text in FILES.items():
        (tmp_path / "package" / name).write_text(text)
    assert run() == "112.0 0"
    (tmp_path / "package" / file).write_text(FILES[file].replace(old, new))
    assert run() == expected

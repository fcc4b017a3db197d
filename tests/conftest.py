import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public scans named by TREX_TEST_DATA."""
    folder = os.environ.get("TREX_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TREX_TEST_DATA to the folder of public scans")
    return Path(folder)


def pytest_configure():
    """Before any test imports Zarr, which imports CuPy."""
    from tests.gpu import hosted

    if hosted.is_possible():
        hosted.install()

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from launch.tools import workloads

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the tests that are marked slow too")


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests, unless --all is given or their file is named on the command line."""
    if config.getoption("--all"):
        return
    named = {Path(argument.partition("::")[0]).resolve() for argument in config.args}
    left_out = [item for item in items if item.get_closest_marker("slow") and item.path not in named]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(scope="session")
def data():
    if not workloads.DATA.is_dir():
        pytest.skip(f"the public grids are not in {workloads.DATA}; docs/contributing.md says where to get them")
    return workloads.DATA

import pytest
from hypothesis import HealthCheck, settings

from launch.tools import workloads

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not workloads.DATA.is_dir():
        pytest.skip(f"the public grids are not in {workloads.DATA}; set MPI_OVERSET_DATA")
    return workloads.DATA

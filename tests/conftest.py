import contextlib
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dfrc.bindings import phy
from gnuradio.dfrc.blocks.network.namespace import Namespace
from hypothesis import HealthCheck, settings

from support import APPS, compile_into

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def outside_data():
    """The folder of measurements, which are not part of the project."""
    if "DFRC_TEST_DATA" not in os.environ:
        pytest.skip("DFRC_TEST_DATA is not set")
    return Path(os.environ["DFRC_TEST_DATA"])


@pytest.fixture
def measured_csi(outside_data):
    return outside_data / "csi"


@pytest.fixture
def namespace():
    """Makes network namespaces that end with the test, which is skipped where there are none."""

    def make():
        try:
            return made.enter_context(Namespace())
        except OSError as error:
            pytest.skip(str(error))

    with contextlib.ExitStack() as made:
        yield make


@pytest.fixture(params=["simd", "fallback"])
def simd_path(request):
    """Runs a test on each build of the kernels."""
    before = phy.simd_enabled()
    phy.set_simd_enabled(request.param == "simd")
    yield request.param
    phy.set_simd_enabled(before)


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """A folder with every shipped flowgraph as Python."""
    folder = tmp_path_factory.mktemp("apps")
    compile_into(folder, *APPS)
    return folder

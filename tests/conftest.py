import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QT_QPA_PLATFORM"] = "offscreen"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once before the workers start, so that they and their monitors do not each do it."""
    if getattr(session.config.option, "numprocesses", None):
        from neurowatch.estimators.registry import compile_every_estimator

        compile_every_estimator()


@pytest.fixture
def rig(tmp_path):
    from rig import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()

import os
from pathlib import Path

import pytest


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "gnuradio: compares with GNU Radio, so needs Debian's Python"
    )


@pytest.fixture(autouse=True)
def clean_room(tmp_path, monkeypatch):
    """Each test runs outside the checkout, with none of the caller's settings."""
    monkeypatch.chdir(tmp_path)
    for name in ("SIDECORE_BACKEND", "SIDECORE_ISA", "SIDECORE_FIRMWARE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def recordings(pytestconfig):
    folder = os.environ.get("SIDECORE_RECORDINGS")
    if not folder:
        pytest.skip("set SIDECORE_RECORDINGS to the folder of real recordings")
    path = Path(pytestconfig.invocation_params.dir, folder)
    assert path.is_dir(), f"SIDECORE_RECORDINGS names {path}, which is not there"
    return path


@pytest.fixture(params=["cpu", "process"])
def backend(request):
    return request.param

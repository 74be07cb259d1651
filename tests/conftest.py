import os
import signal
from pathlib import Path

import pytest
from fake_radio import fake_driver, loudspeaker, radio  # noqa: F401

# A shell's background job ignores Ctrl-C, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# GNU Radio's flowgraphs would start a server.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"


@pytest.fixture(autouse=True, scope="session")
def costs_of_shared_fixtures(tmp_path_factory):
    """Fixtures that outlive a test do not see the user's stored costs either."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SIDECORE_COSTS", str(tmp_path_factory.mktemp("costs")))
        yield


@pytest.fixture(autouse=True)
def clean_room(tmp_path, monkeypatch):
    """Each test runs outside the checkout, with none of the caller's settings."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("SIDECORE_") and name != "SIDECORE_RECORDINGS":
            monkeypatch.delenv(name)
    # On a board too, tests leave the real cores alone.
    monkeypatch.setenv("SIDECORE_ROOT", str(tmp_path / "machine"))
    # And the stored costs.
    monkeypatch.setenv("SIDECORE_COSTS", str(tmp_path / "costs"))
    # And the real radios: SoapySDR finds no driver there.
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path / "machine"))
    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH", raising=False)


@pytest.fixture(scope="session")
def recordings(pytestconfig):
    folder = os.environ.get("SIDECORE_RECORDINGS")
    if not folder:
        pytest.skip("set SIDECORE_RECORDINGS to the folder of real recordings")
    path = Path(pytestconfig.invocation_params.dir, folder)
    assert path.is_dir(), f"SIDECORE_RECORDINGS names {path}, which is not there"
    return path


@pytest.fixture(params=["cpu", "process", pytest.param("qemu", marks=pytest.mark.images)])
def backend(request):
    return request.param

"""What the wheel holds."""

import importlib.metadata
import inspect
from pathlib import Path

import pytest
import sidecore


def test_the_installed_package_is_an_abi3_wheel_with_types():
    folder = Path(sidecore.__file__).parent
    assert "site-packages" in folder.parts
    assert "-abi3-" in importlib.metadata.distribution("sidecore").read_text("WHEEL")
    assert (folder / "py.typed").exists() and (folder / "_native/__init__.pyi").exists()


@pytest.mark.parametrize("name", sidecore.__all__)
def test_everything_public_has_a_docstring(name):
    module = getattr(sidecore, name)
    public = [value for key, value in vars(module).items() if not key.startswith("_")]
    ours = [x for x in public if getattr(x, "__module__", "").startswith("sidecore")]
    methods = [
        m for x in ours for key, m in inspect.getmembers(x, inspect.isfunction) if key[0] != "_"
    ]
    assert [x for x in [module, *ours, *methods] if not x.__doc__] == []

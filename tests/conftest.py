import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings

# Set before bpy or numpy load: tests stay out of the real profile, and workers share the cores.
_PROFILE = tempfile.TemporaryDirectory(prefix="second-skin-profile-")
os.environ["BLENDER_USER_RESOURCES"] = _PROFILE.name
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the captures and data of ../shared, which is absent")
    return SHARED


@pytest.fixture(scope="session")
def score(shared):
    """Runs shared/tools/score.py, and returns its figures."""

    def run(*arguments):
        command = [sys.executable, "-B", shared / "tools/score.py", *arguments]
        return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)

    return run


@pytest.fixture(scope="session")
def second_skin():
    """Runs the command in a process of its own, and checks its exit status."""

    def run(*arguments, status=0):
        command = [Path(sys.executable).parent / "second-skin", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        assert "Traceback" not in result.stderr
        return result

    return run


@pytest.fixture
def copied_angles(monkeypatch):
    """Contacts are off in this process, for tests that hold a rig to the source's exact angles."""
    from second_skin.retarget.body_fit import BodyFit

    fit = BodyFit.__init__
    monkeypatch.setattr(
        BodyFit, "__init__", lambda *given: fit(*given[:-1], replace(given[-1], contacts=False))
    )


@pytest.fixture
def addon(tmp_path, monkeypatch):
    """The add-on, enabled in an empty file, with a library of its own. Gives the scene's settings."""
    import bpy

    import second_skin_addon
    from second_skin_addon import preferences
    from second_skin_addon.live.session import session

    bpy.ops.wm.read_homefile(use_empty=True)
    monkeypatch.setattr(preferences, "user_folder", lambda: tmp_path / "library")
    second_skin_addon.register()
    session.tell("")
    yield bpy.context.scene.second_skin
    second_skin_addon.unregister()

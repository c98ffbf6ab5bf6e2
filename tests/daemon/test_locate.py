from pathlib import Path

import pytest

from supervisor.model.errors import InputError
from supervisor.remote.locate import state_directory


def test_a_flag_beats_the_environment_which_beats_the_service(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", "/home/ada/state")
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    assert state_directory(None, tmp_path) == Path("/home/ada/state/fms-supervisor")
    (tmp_path / "glass").mkdir()
    assert state_directory(None, tmp_path) == tmp_path / "glass"
    monkeypatch.setenv("FMS_STATE_DIR", "/srv/line")
    assert state_directory(None, tmp_path) == Path("/srv/line")
    assert state_directory(Path("here"), tmp_path) == Path("here")


def test_with_several_lines_one_must_be_named(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    for line in ("glass", "steel"):
        (tmp_path / line).mkdir()
    with pytest.raises(InputError, match=r"several lines \(glass, steel\)"):
        state_directory(None, tmp_path)

"""A stand-in wheel keeps this quick and offline. `make test-installs` installs the real one."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "deploy" / "install.sh"
WARM = "import os, pathlib; pathlib.Path(os.environ['CACHE_DIRECTORY'], 'warm').touch()"


def wheels(folder, version, warm=WARM):
    folder = folder / f"wheels {version}"
    folder.mkdir()
    info = f"fms_supervisor-{version}.dist-info"
    files = {
        "supervisor/__init__.py": f"def main(): print('fms-supervisor {version}')",
        "supervisor/planning/warm.py": warm,
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: fms-supervisor\nVersion: {version}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": "[console_scripts]\nfms = supervisor:main\n",
        f"{info}/RECORD": "",
    }
    with zipfile.ZipFile(folder / f"fms_supervisor-{version}-py3-none-any.whl", "w") as wheel:
        for name, text in files.items():
            wheel.writestr(name, text)
    return folder


def install(root, *arguments):
    command = [SCRIPT, "--root", root, "--python", sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def version_at(path):
    return subprocess.check_output([path], text=True, env={}).split()[-1]


@pytest.mark.soak
def test_an_upgrade_keeps_configuration_and_state_and_a_failed_one_changes_nothing(tmp_path):
    root = tmp_path / "line pc"
    fms, home = root / "usr/local/bin/fms", root / "opt/fms-supervisor"
    first = install(root, "--wheels", wheels(tmp_path, "1.0"))
    assert first.returncode == 0, first.stderr
    assert version_at(fms) == "1.0"
    assert (root / "var/cache/fms-supervisor/warm").exists()
    assert (root / "etc/credstore").stat().st_mode & 0o777 == 0o700
    units = {path.name for path in (root / "etc/systemd/system").iterdir()}
    assert units == {"fms-supervisor@.service", "fms-simulator@.service"}

    kept = [
        root / "etc/fms-supervisor/glass.toml",
        root / "etc/systemd/system/fms-supervisor@glass.service.d/override.conf",
        root / "var/lib/fms-supervisor/glass/journal",
    ]
    for path in kept:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    unused, in_use = home / "releases/unused", home / "releases/in-use"
    unused.mkdir()
    in_use.mkdir()
    with subprocess.Popen([in_use / "bin/python"], executable="cat", stdin=subprocess.PIPE):
        second = install(root, f"--wheels={wheels(tmp_path, '1.1')}")
    assert second.returncode == 0, second.stderr
    assert (version_at(fms), version_at(home / "previous/bin/fms")) == ("1.1", "1.0")
    assert (unused.exists(), in_use.exists()) == (False, True)

    releases = set((home / "releases").iterdir())
    third = install(root, "--wheels", wheels(tmp_path, "1.2", warm="raise SystemExit(1)"))
    assert third.returncode == 1
    assert "unchanged" in third.stderr
    assert version_at(fms) == "1.1"
    assert set((home / "releases").iterdir()) == releases
    assert [path.read_text() for path in kept] == ["mine"] * 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--wheels", "nowhere"], "holds no fms_supervisor wheel"),
        (["--python", "false"], "is not Python 3.11 to 3.13"),
        (["--wheels"], "needs a value"),
        (["--force"], "unknown argument --force"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, cause):
    result = install(tmp_path, *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())

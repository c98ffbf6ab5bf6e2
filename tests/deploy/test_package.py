import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_a_wheel_built_from_the_sdist_holds_every_module_the_page_the_examples_and_the_types(tmp_path):
    leave_out = shutil.ignore_patterns("__pycache__")
    for folder in ("supervisor", "plant_config"):
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True, ignore=leave_out)
    for file in ("pyproject.toml", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / file, tmp_path)
    wanted = {str(p.relative_to(tmp_path)) for p in (tmp_path / "supervisor").rglob("*") if p.is_file()}
    examples = tmp_path / "plant_config"
    wanted |= {f"supervisor/examples/{p.relative_to(examples)}" for p in examples.rglob("*") if p.is_file()}
    assert {"supervisor/py.typed", "supervisor/monitoring/page/index.html"} < wanted

    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted


def pins(name):
    return set(re.findall(r"^[^#\s].*", (ROOT / name).read_text(), re.MULTILINE))


def test_every_dependency_is_pinned_within_its_range_for_each_python():
    running, testing = ({pin.split()[0] for pin in pins(f"requirements{end}.txt")} for end in ("", "-dev"))
    assert running < testing
    for file, wanted in (
        ("requirements.txt", PROJECT["project"]["dependencies"]),
        ("requirements-dev.txt", PROJECT["dependency-groups"]["dev"]),
    ):
        for python in ("3.11", "3.12", "3.13"):
            machine = {"python_version": python, "python_full_version": f"{python}.0"}
            pinned = {
                pin.name: str(pin.specifier).removeprefix("==")
                for pin in map(Requirement, pins(file))
                if pin.marker is None or pin.marker.evaluate(machine)
            }
            for need in map(Requirement, wanted):
                assert pinned[canonicalize_name(need.name)] in need.specifier
        assert "://" not in (ROOT / file).read_text()


RANGES = {
    canonicalize_name(need.name): need.specifier
    for need in map(Requirement, PROJECT["project"]["dependencies"])
}


@pytest.mark.parametrize("name", ["asyncua", "highspy", "llvmlite", "numba", "pulp", "pymodbus", "typer"])
def test_a_library_whose_internals_we_use_is_held_to_the_minor_release_that_was_tested(name):
    tested = [
        pin.split()[0].partition("==")[2] for pin in pins("requirements.txt") if pin.startswith(f"{name}==")
    ]
    newest = max(map(Version, tested))
    assert f"{newest.major}.{newest.minor + 1}" not in RANGES[name]


@pytest.mark.parametrize(("name", "release"), [("highspy", "1.16.0"), ("openpyxl", "3.1.0")])
def test_a_release_that_is_known_to_spoil_a_result_is_left_out(name, release):
    assert release not in RANGES[name]

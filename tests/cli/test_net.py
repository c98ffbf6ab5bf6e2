from xml.etree import ElementTree

import pytest

from tests.cli.commands import ENIM, PRESSES, fms


@pytest.mark.parametrize(
    ("arguments", "kinds"),
    [
        (["--stage", "initial"], {"machine", "wait", "work", "transfer", "made"}),
        (["--stage", "decomposed"], {"wait", "work", "transfer", "made"}),
        ([], {"theta", "phi", "work", "transfer", "made"}),
    ],
)
def test_each_stage_has_its_own_places(arguments, kinds):
    root = ElementTree.fromstring(fms("net", ENIM, "--format", "pnml", *arguments).stdout)
    assert {place.get("id").split("_")[0] for place in root.iterfind(".//{*}place")} == kinds
    assert len(root.findall(".//{*}transition")) == 24


def test_the_controlled_net_follows_the_best_plan_in_the_files_unit():
    output = fms("net", ENIM, "--format", "dot").stdout
    assert output.startswith("digraph")
    assert r'phi_1_2 [shape=ellipse, label="φ: blue-1 waits for assembly\n[4]"]' in output


@pytest.mark.parametrize("flag", ["--format=png", "--stage=final"])
def test_a_bad_choice_exits_2(flag):
    result = fms("net", ENIM, flag)
    assert (result.returncode, result.stdout) == (2, "")


def test_the_initial_net_offers_both_presses_and_the_controlled_net_takes_one():
    def starts(*arguments):
        output = fms("net", PRESSES, "--format=dot", "--iterations=1", "--workers=1", *arguments).stdout
        return [output.count(f'"{part} starts on press') for part in ("lid-1", "tray-1")]

    assert (starts("--stage=initial"), starts("--stage=decomposed"), starts()) == ([2, 1], [2, 1], [1, 1])

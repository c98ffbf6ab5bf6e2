import json
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from supervisor.net.exports.controlled import ControlledNet
from supervisor.net.exports.decomposition import decompose, initial_net, resource_places, side_by_side
from supervisor.net.exports.dot import dot_lines
from supervisor.net.exports.pnml import pnml_lines
from supervisor.net.timed.timing import schedule
from tests.lines import enim, problem_of, random_problem, wide_problem

PNML = {"": "http://www.pnml.org/version-2009/grammar/pnml"}

# In a process of its own, because importing SNAKES warns, and installs an import hook.
PLAY_IN_SNAKES = """
import json, sys
import snakes.nets
net = snakes.nets.loads(sys.stdin.read())
fired = 0
while ready := [(t, mode) for t in net.transition() for mode in t.modes()]:
    ready[0][0].fire(ready[0][1])
    fired += 1
print(json.dumps([fired, {place: len(tokens) for place, tokens in net.get_marking().items()}]))
"""


def controlled(problem):
    return ControlledNet(problem.line, schedule(problem, problem.parts)).unfold()


def pnml(net, name="line", time_unit=1):
    return "\n".join(pnml_lines(net, name, time_unit))


@pytest.mark.parametrize("stage", ["initial", "controlled"])
def test_snakes_loads_the_pnml_and_plays_it_to_the_end(stage):
    problem = problem_of({"a": (1, 4), "b": (2, 1)}, [[(0, 2)], []], buffers=(1, None))
    net = controlled(problem) if stage == "controlled" else initial_net(problem.line, problem.parts)
    output = subprocess.check_output([sys.executable, "-c", PLAY_IN_SNAKES], input=pnml(net), text=True)
    fired, marking = json.loads(output)
    machines = {"machine_1": 1, "machine_2": 1} if stage == "initial" else {}
    assert marking == {"made_1_2": 1, "made_2_2": 1, "buffer_1": 2} | machines
    assert fired == (10 if stage == "initial" else 11)


def firing_times(document):
    """Plays the file alone: a transition fires its own delay after the last of its tokens has come."""
    page = ElementTree.fromstring(document).find("net/page", PNML)
    tokens = {
        place.get("id"): [0] * int(place.findtext("initialMarking/text", "0", PNML))
        for place in page.findall("place", PNML)
    }
    sources, targets = defaultdict(list), defaultdict(list)
    for arc in page.findall("arc", PNML):
        sources[arc.get("target")].append(arc.get("source"))
        targets[arc.get("source")].append(arc.get("target"))
    fired, waiting = {}, page.findall("transition", PNML)
    while waiting:
        transition = next(t for t in waiting if all(tokens[place] for place in sources[t.get("id")]))
        waiting.remove(transition)
        name = transition.get("id")
        delay = transition.findtext("toolspecific/property[@key='distributionParameters']", "", PNML)
        fired[name] = max(tokens[place].pop(0) for place in sources[name]) + float(delay or 0)
        for place in targets[name]:
            tokens[place].append(fired[name])
    return fired


def test_the_pnml_alone_gives_the_plans_times_in_the_files_unit():
    for seed in range(100):
        problem = random_problem(seed)
        fired = firing_times(pnml(controlled(problem), time_unit=4))
        for part, j, start, end in schedule(problem, problem.parts).operations():
            step = f"{part.number}_{j + 1}"
            assert (fired[f"start_{step}"], fired[f"end_{step}"]) == (start / 4, end / 4), seed


def test_the_pnml_of_a_line_with_stages_gives_the_plans_times():
    for seed in range(60):
        problem = wide_problem(seed)
        problem = replace(problem, line=replace(problem.line, overtaking=False))
        fired, plan = firing_times(pnml(controlled(problem))), schedule(problem, problem.parts)
        for k in range(len(plan.parts)):
            for _, j, start, end in plan.route(k):
                assert (fired[f"start_{k + 1}_{j + 1}"], fired[f"end_{k + 1}_{j + 1}"]) == (start, end), seed


def test_each_net_of_any_line_has_unique_ids_and_arcs_between_them():
    for seed in range(60):
        problem = wide_problem(seed)
        initial = initial_net(problem.line, problem.parts, problem.dates)
        apart = side_by_side(decompose(initial, resource_places(problem.line)))
        for net in (initial, apart, controlled(problem)):
            root = ElementTree.fromstring(pnml(net))
            ids = [node.get("id") for node in root.iterfind(".//*[@id]")]
            ends = {arc.get(end) for arc in root.iterfind(".//arc", PNML) for end in ("source", "target")}
            assert len(ids) == len(set(ids)) and ends <= set(ids), seed


def test_every_id_in_the_pnml_is_unique():
    problem = problem_of({"a": (1, 4, 2)}, [[(0, 2)], [], []], quantities={"a": 12}, buffers=(0, 1, None))
    ids = [node.get("id") for node in ElementTree.fromstring(pnml(controlled(problem))).iterfind(".//*[@id]")]
    assert len(ids) == len(set(ids)) > 300


def test_names_stay_text_in_pnml():
    root = ElementTree.fromstring(pnml(controlled(problem_of({'<b>&"é{0}': (1,)})), name="]]>\x00"))
    assert root.findtext("net/name/text", None, PNML) == r"]]>\x00"
    assert root.findtext("net/page/transition/name/text", None, PNML) == '<b>&"é{0}-1 starts on m1'


def test_names_stay_text_in_dot():
    lines = list(dot_lines(controlled(problem_of({'"];\n\\N&lt;': (1,)})), "line", 1))
    assert r'  work_1_1 [shape=ellipse, label="\"];\\n\\N&amp;lt;-1 on m1\n[1]"];' in lines


def test_dot_shows_delays_tokens_and_every_arc():
    net = controlled(enim())
    lines = list(dot_lines(net, "enim", 1))
    assert r'  theta_1_1 [shape=ellipse, label="θ: lag before red-1\n[7]\n●"];' in lines
    assert sum("->" in line for line in lines) == sum(len(t.inputs + t.outputs) for t in net.transitions)

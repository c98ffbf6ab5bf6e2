import random
from collections import Counter

from supervisor.net.exports.controlled import ControlledNet
from supervisor.net.exports.decomposition import decompose, initial_net, resource_places
from supervisor.net.exports.petri import TimedTokens, play
from supervisor.net.timed.timing import schedule
from tests.lines import problem_of, random_choices, random_problem, real_problem, wide_problem

PROBLEMS = [random_problem(seed, max_parts=8) for seed in range(150)]
STAGED = [make(seed) for seed in range(100) for make in (real_problem, wide_problem)]


def times(net):
    return {transition.id: at for at, transition in play(net)}


def test_each_machine_has_one_token_and_a_buffer_of_b_has_one_more_than_b():
    line = problem_of({"a": (1, 1, 1, 1)}, buffers=(0, None, 2, 5)).line
    marking = {place.id: place.tokens for place in resource_places(line)}
    assert marking == {f"machine_{j}": 1 for j in (1, 2, 3, 4)} | {"buffer_1": 1, "buffer_3": 3}


def test_two_parts_take_turns_on_a_machine():
    problem = problem_of({"one": (3, 5), "two": (4, 2)})
    fired = times(initial_net(problem.line, problem.parts))
    assert [fired[step] for step in ("start_2_1", "start_2_2", "end_2_2")] == [3, 8, 10]


def test_the_initial_net_finishes_every_part_and_overfills_no_machine_or_buffer():
    for problem in PROBLEMS:
        line, net = problem.line, initial_net(problem.line, problem.parts)
        fired = Counter()
        for _, transition in play(net):
            kind, _, machine = transition.id.split("_")
            fired[kind, int(machine)] += 1
            for j, station in enumerate(line.machines, 1):
                assert fired["start", j] - fired["end", j] <= 1
                if station.buffer is not None and j < len(line.machines):
                    assert fired["start", j] - fired["start", j + 1] <= station.buffer + 1
        assert fired["end", len(line.machines)] == len(problem.parts)


def test_without_its_resources_the_net_falls_into_one_marked_graph_a_part():
    for problem in PROBLEMS:
        line = problem.line
        graphs = decompose(initial_net(line, problem.parts), resource_places(line))
        for part, graph in zip(problem.parts, graphs, strict=True):
            assert all(node.label.startswith(f"{part.id} ") for node in (*graph.places, *graph.transitions))
            assert set(Counter(p for t in graph.transitions for p in t.inputs).values()) == {1}
            assert set(Counter(p for t in graph.transitions for p in t.outputs).values()) == {1}
            work = sum(line.length(j, part.product, None) for j in range(len(line.machines)))
            assert max(times(graph).values()) == work + sum(m.transfer for m in line.machines[:-1])


def test_a_part_has_a_start_on_each_machine_that_can_make_it_and_waits_for_its_release():
    for problem in STAGED:
        line = problem.line
        graphs = decompose(initial_net(line, problem.parts, problem.dates), resource_places(line))
        for k, (part, graph) in enumerate(zip(problem.parts, graphs, strict=True), 1):
            able = [j for j, time in enumerate(line.product_named[part.product].times, 1) if time is not None]
            assert [t.id for t in graph.transitions if "start" in t.id] == [f"start_{k}_{j}" for j in able]
            release = problem.dates[part.order].release if part.order in problem.dates else 0
            assert min(times(graph).values()) == release


def test_whichever_choices_fire_every_part_is_made_and_no_stage_holds_too_many():
    for seed, problem in enumerate(STAGED):
        line, net, rng = problem.line, initial_net(problem.line, problem.parts), random.Random(seed)
        marking, now = TimedTokens(net), 0
        on_machine, buffered = {}, [set() for _ in line.stages]
        while enabled := [t for t in net.transitions if marking.enabled_from(t) is not None]:
            marking.fire(transition := rng.choice(enabled), now := now + 1000)
            kind, part, j = transition.id.split("_")
            if kind == "start":
                index = line.stage_of[int(j) - 1]
                on_machine = {m: k for m, k in on_machine.items() if k != part}
                buffered[index - 1].discard(part)
                buffered[index] |= {on_machine.get(j)} - {None}
                on_machine[j] = part
                assert line.stages[index].buffer is None or len(buffered[index]) <= line.stages[index].buffer
        left = {place.id: count for place in net.places if (count := marking.count(place.id))}
        made = {f"made_{part.number}_{line.stages[-1].machines[0] + 1}": 1 for part in problem.parts}
        assert left == made | {place.id: place.tokens for place in resource_places(line)}, seed


def test_every_plan_is_a_way_to_fire_the_initial_net():
    for seed, problem in enumerate(STAGED):
        line, net = problem.line, initial_net(problem.line, problem.parts, problem.dates)
        plan = schedule(problem, problem.parts, random_choices(problem, random.Random(seed)))
        controlled = ControlledNet(line, plan).unfold()
        marking, steps = TimedTokens(net), {transition.id: transition for transition in net.transitions}
        for at, planned in play(controlled):
            kind, position, j = planned.id.split("_")
            for tidying in ("clear", "unstow", *["stow"] * (kind == "start")):
                for step in net.transitions:
                    needed = step.id.startswith(f"{tidying}_") and (
                        tidying != "stow" or step.id.endswith(f"_{j}")
                    )
                    if needed and marking.enabled_from(step) is not None:
                        marking.fire(step, at)
            if kind == "arrive":
                j = line.stages[line.stage_of[int(j) - 1]].machines[0] + 1
            marking.fire(steps[f"{kind}_{plan.parts[int(position) - 1].number}_{j}"], at)
        assert sum(marking.count(p.id) for p in net.places if p.id.startswith("made")) == len(plan.parts)

from collections import Counter

from supervisor.net.decomposition import decompose, initial_net, resource_places
from supervisor.net.petri import play
from tests.lines import problem_of, random_problem

PROBLEMS = [random_problem(seed, max_parts=8) for seed in range(150)]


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

"""The simulated setters, at work for real daemons."""

import signal

from supervisor.control.records import Change
from supervisor.files.plant.load import load_plant
from supervisor.journal.journal import Journal
from supervisor.journal.queries.report import report
from supervisor.simulation.served import ServedPlant
from supervisor.simulation.setters import SETTER, setters_at_work
from tests.daemons import Daemon, fms
from tests.peers.plc import free_port
from tests.simulation.test_floor import play
from tests.simulation.test_simulate_command import simulator

QUICK = ("--time-limit", 0.1)


def shop(folder, setup):
    link = f'{{ host = "127.0.0.1", port = {free_port()} }}'
    (folder / "line.toml").write_text(
        f"""
        time_unit = "10ms"
        resources = [{{ name = "setter" }}]
        machines = [{{ name = "press", setup_by = "setter", modbus = {link} }}]
        products = [
            {{ name = "lid", route = [{{ at = "press", time = 5, setup = 10 }}] }},
            {{ name = "cup", route = [{{ at = "press", time = 5, setup = {setup} }}] }},
        ]
        orders = [{{ product = "lid", quantity = 1, due = 20 }}, {{ product = "cup", quantity = 1 }}]
        """
    )
    return folder / "line.toml"


def sets_up_for_cups(status):
    return (status["machines"][0]["setup"] or {}).get("product") == "cup"


def confirmations(state_dir):
    return [(change["by"] == SETTER, change["what"]) for change in report(state_dir)["changes"]]


def test_a_simulated_run_needs_nobody_for_its_set_ups(tmp_path):
    state = tmp_path / "state"
    run = fms("run", shop(tmp_path, 200), "--simulate", "--once", *QUICK, "--speed", 10, "--state-dir", state)
    assert run.returncode == 0, run.stderr
    assert confirmations(state) == [
        (True, "press is set up for lid (lid-1)"),
        (True, "press is set up for cup (cup-1)"),
    ]
    assert report(state)["machines"][0]["time"]["changeover"] >= 209


def test_a_person_may_confirm_in_a_setters_place_after_a_crash_and_that_is_no_violation(tmp_path):
    file, state = shop(tmp_path, 100_000), tmp_path / "state"
    with simulator(file, "--setters", state) as process, Daemon(file, state, "--once", *QUICK) as daemon:
        daemon.until(sets_up_for_cups)
        daemon.kill()
        daemon.start().until(sets_up_for_cups)
        daemon.ask("confirm", machine="press", setup=True)
        assert daemon.wait() == 0
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert [by_setter for by_setter, _ in confirmations(state)] == [True, False]


async def test_only_a_persons_word_excuses_a_start_without_its_set_up_and_only_once(tmp_path):
    plant, second = load_plant(shop(tmp_path, 10)), 1_000_000
    served = ServedPlant(plant.line, plant.links, free_ports=True)
    journal, _ = Journal.open(tmp_path, simulated=True)
    async with setters_at_work(served, tmp_path, 1):
        journal.commit([Change(1, 1, "maria", "press is set up for cup")])
        assert play(served.floor, (0, 1, 0, 1), (0, 2, second, 2)) == []
        journal.commit([Change(1, 2, SETTER, "press is set up for cup (cup-2)")])
        assert play(served.floor, (0, 3, 2 * second, 1)) == [
            "press: job 3 was started for lid, but the machine was set up for cup"
        ]
    journal.close()

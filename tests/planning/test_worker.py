import asyncio
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from supervisor.model.errors import InputError
from supervisor.model.timing import schedule
from supervisor.planning.worker import Planner, PlannerError
from tests.lines import enim, optimum, random_problem
from tests.planning.cases import busy_shift

DEADLINE_S = 600
ENDLESS = busy_shift(30, 10, 30)


@pytest.fixture
async def planner():
    planner = Planner()
    await planner.start()
    yield planner
    await planner.close()


async def searching(planner, **options):
    """A search that is under way, and would outlast the test. The MILP needs no compilation."""
    reported = asyncio.Event()
    search = planner.search(
        ENDLESS, solver="milp", time_limit_s=10 * DEADLINE_S, on_plan=lambda _: reported.set(), **options
    )
    task = asyncio.create_task(search)
    await asyncio.wait_for(reported.wait(), DEADLINE_S)
    return task


async def test_plans_come_back_whole_with_the_callers_parts(planner):
    for seed in range(30):
        problem = random_problem(seed, max_parts=5, under_way=True)
        plan = await planner.search(problem, time_limit_s=DEADLINE_S)
        assert plan.timetable == schedule(problem, plan.timetable.parts[len(problem.under_way.placed) :])
        assert plan.makespan == plan.lower_bound == optimum(problem)
    large = busy_shift(5, 7, 3000)
    assert (await planner.search(large, time_limit_s=0)).timetable == schedule(large, large.parts)


async def test_it_yields_to_the_daemon_and_outlives_its_signals(planner):
    await planner.search(enim(), time_limit_s=DEADLINE_S)
    pid = planner.pid
    assert os.getpriority(os.PRIO_PROCESS, pid) == min(19, os.getpriority(os.PRIO_PROCESS, 0) + 10)
    os.kill(pid, signal.SIGINT)
    os.kill(pid, signal.SIGHUP)
    assert (await planner.search(enim(), time_limit_s=DEADLINE_S)).makespan == 21
    assert planner.pid == pid


async def test_only_a_search_in_the_background_gives_up_its_core(planner):
    def policies():
        found = set()
        for thread in Path(f"/proc/{planner.pid}/task").iterdir():
            with suppress(ProcessLookupError):
                found.add(os.sched_getscheduler(int(thread.name)))
        return found

    task = await searching(planner, background=True)
    assert policies() == {os.SCHED_OTHER, os.SCHED_IDLE}
    task.cancel()
    task = await searching(planner)
    # The cancelled search's HiGHS thread ends in its own time.
    async with asyncio.timeout(DEADLINE_S):
        while policies() != {os.SCHED_OTHER}:
            await asyncio.sleep(0.02)
    assert not task.done()
    task.cancel()


async def test_a_cancelled_search_makes_way_for_the_next(planner):
    task = await searching(planner)
    pid = planner.pid
    task.cancel()
    assert (await planner.search(enim(), time_limit_s=DEADLINE_S)).makespan == 21
    assert task.cancelled()
    assert planner.pid == pid


async def test_a_refusal_reaches_the_caller(planner):
    with pytest.raises(InputError, match="no solver 'best'"):
        await planner.search(enim(), solver="best", time_limit_s=1)


async def test_a_worker_that_dies_is_replaced(planner):
    task = await searching(planner)
    os.kill(planner.pid, signal.SIGKILL)
    with pytest.raises(PlannerError, match="died"):
        await task
    assert (await planner.search(enim(), time_limit_s=DEADLINE_S)).makespan == 21


async def test_a_worker_that_hangs_is_replaced(planner):
    task = await searching(planner)
    planner.patience_s, usual = 0.5, planner.patience_s
    pid = planner.pid
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(PlannerError, match="silent"):
        await task
    planner.patience_s = usual
    assert (await planner.search(enim(), time_limit_s=DEADLINE_S)).makespan == 21
    assert planner.pid != pid


async def test_closing_ends_the_search_and_the_process(planner):
    task = await searching(planner)
    pid = planner.pid
    await planner.close()
    with pytest.raises(PlannerError, match="closed"):
        await task
    assert not is_running(pid)


PARENT = """
import asyncio, sys
from supervisor.planning.worker import Planner
from tests.lines import enim

async def main():
    compiling = asyncio.Event()
    planner = Planner(on_compile=compiling.set)
    await planner.start()
    await compiling.wait()
    plan = await planner.search(enim(), time_limit_s=600)
    heavy = {"numba", "numpy", "pulp"} & set(sys.modules)
    print(planner.pid, plan.makespan, planner.ready, heavy, flush=True)
    await asyncio.Event().wait()

asyncio.run(main())
"""


def test_in_mid_compilation_it_plans_tiny_lines_and_ends_with_its_parent(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    root = Path(__file__).parents[2]
    with subprocess.Popen(
        [sys.executable, "-c", PARENT], stdout=subprocess.PIPE, env=environment, cwd=root
    ) as parent:
        try:
            pid, *news = parent.stdout.readline().decode().split()
        finally:
            parent.kill()
    assert news == ["21", "False", "set()"]
    deadline = time.monotonic() + DEADLINE_S
    while is_running(int(pid)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert not list(tmp_path.rglob("*grow*"))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False

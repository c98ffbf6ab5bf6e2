import asyncio
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.errors import InputError
from supervisor.planning.solve import solve
from supervisor.planning.worker.client import Planner, PlannerError
from supervisor.planning.worker.messages import Request, asking, framed
from tests.lines import enim, real_problem
from tests.planning.cases import busy_shift, in_mid_shift, works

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
    began = asyncio.Event()
    task = asyncio.create_task(
        planner.search(ENDLESS, solver="milp", time_limit_s=10 * DEADLINE_S, **options)
    )
    take, planner._take = planner._take, lambda reply: (take(reply), reply.news == "began" and began.set())
    await asyncio.wait_for(began.wait(), DEADLINE_S)
    planner._take = take
    return task


async def test_a_whole_problem_crosses_and_its_plan_comes_back_with_the_callers_parts(planner):
    for seed in range(40):
        problem = real_problem(seed, under_way=seed % 2)
        for limit in (0, DEADLINE_S):
            plan, here = await planner.search(problem, time_limit_s=limit), solve(problem, time_limit_s=limit)
            assert (plan.tardiness, plan.makespan, plan.status) == (
                here.tardiness,
                here.makespan,
                here.status,
            )
            assert list(faults(problem, plan.schedule)) == []
            own = [*problem.parts, *(row.part for row in problem.under_way.placed)]
            assert set(map(id, plan.schedule.parts)) == set(map(id, own))


async def test_a_large_problem_crosses_in_small_pieces_and_may_be_cancelled_half_way(planner):
    large = in_mid_shift(works(12, 6, 3000, orders=1500, parallel=True, slots=500, overtaking=True))
    request = Request(1, "auto", 0, 1, 1, False)
    assert max(len(framed(message)) for message in asking(request, large)) < 100_000
    task = asyncio.create_task(planner.search(large, time_limit_s=0))
    for _ in range(20):
        await asyncio.sleep(0)
    task.cancel()
    assert (await planner.search(large, time_limit_s=0)).schedule == solve(large, time_limit_s=0).schedule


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
    async with asyncio.timeout(DEADLINE_S):
        while policies() != {os.SCHED_OTHER, os.SCHED_IDLE}:
            await asyncio.sleep(0.02)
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
from supervisor.planning.worker.client import Planner
from tests.lines import enim

async def main():
    compiling = asyncio.Event()
    planner = Planner(on_compile=compiling.set)
    await planner.start()
    await compiling.wait()
    plan = await planner.search(enim(), time_limit_s=600)
    heavy = {"numba", "numpy", "pulp"} & set(sys.modules)
    print(planner.pid, plan.makespan, heavy, flush=True)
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
    assert news == ["21", "set()"]
    deadline = time.monotonic() + DEADLINE_S
    while is_running(int(pid)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert not list(tmp_path.rglob("anneal*"))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False

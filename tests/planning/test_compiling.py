import math
import platform
import subprocess
import sys
import threading

import numpy as np
import pytest

from supervisor.planning.compiled import compiling
from supervisor.planning.compiled.bundle import kind_of
from supervisor.planning.compiled.compilers import Compilation, CompilerError, compile_all
from supervisor.planning.compiled.linking import UnusualObjectError, link, link_by_llvm, link_plainly
from tests.planning import sample_kernels
from tests.planning.sample_kernels import LOT, Bench, survey


def bench():
    return Bench(np.array([(5, 1), (7, 0)], LOT), np.array([[1, 2, 3], [10, 20, 30]], np.int32), pace=2.0)


KINDS = tuple(map(kind_of, (bench(), np.zeros((2, 3)), 0, True)))


def compiled(name, kinds):
    results = []
    compile_all(
        [Compilation(sample_kernels.__name__, name, kinds)],
        lambda _, code: results.append(code),
        threading.Event(),
    )
    return results[0]


@pytest.fixture(scope="module")
def code():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_BOUNDSCHECK", "1")
        return compiled("survey", KINDS)


@pytest.mark.parametrize("linker", [link, link_by_llvm])
def test_machine_code_does_what_its_source_says_and_reports_an_index_out_of_bounds(code, linker, monkeypatch):
    monkeypatch.setattr(compiling, "link", linker)
    monkeypatch.setattr(compiling, "FOLDER", None)
    kernel, ours, logarithms = compiling.Kernel(survey.source), bench(), np.zeros((2, 3))
    kernel.take(KINDS, code)
    assert kernel(ours, logarithms, 0, False) == (70, True)
    assert kernel(ours, logarithms, np.int32(-1), True) == (-36, True)
    assert ours.lots.tolist() == [(7, 0), (7, 0)]
    assert logarithms.tolist() == [[0, 0, 0], [0, 0, math.log(2)]]
    with pytest.raises(RuntimeError, match="survey failed"):
        kernel(ours, logarithms, 2, False)


def test_code_for_another_processor_is_not_linked_plainly(code):
    for_arm = code.object_file[:18] + bytes([183, 0]) + code.object_file[20:]
    with pytest.raises(UnusualObjectError):
        link_plainly(for_arm)


def test_a_faulty_kernel_is_named_with_its_fault():
    with pytest.raises(CompilerError, match=r"(?s)sample_kernels.faulty could not be compiled.*pieces"):
        compiled("faulty", (kind_of(1),))


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="in C order"):
        survey(bench(), np.zeros((2, 6))[:, ::2], 0, True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="other processors leave linking to LLVM")
def test_the_worker_holds_every_kernel_without_the_compiler_or_the_daemons_libraries():
    program = "import sys; from supervisor.planning.worker.process import warm; warm(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numba", "llvmlite", "asyncio", "structlog"} & set(loaded)

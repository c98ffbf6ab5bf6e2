"""The compiler's process: takes jobs on stdin, answers each on stdout, and ends when its parent does."""

import gc
import os
import pickle
import sys
import traceback

from supervisor.children import end_with_the_parent


def main() -> None:
    # Whatever a library prints must not land between two answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    end_with_the_parent()
    # The compiler makes millions of objects, and collecting them takes a quarter of its time.
    gc.disable()
    from supervisor.planning.compiled.compiler.machine_code import compile_kernel
    from supervisor.planning.compiled.compiler.translation import take_over_numba

    take_over_numba()
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        module, name, kinds = pickle.load(sys.stdin.buffer)
        try:
            answer = pickle.dumps(compile_kernel(module, name, kinds))
        except Exception:
            answer = pickle.dumps(traceback.format_exc())
        answers.write(answer)
        answers.flush()
    os._exit(0)


if __name__ == "__main__":
    main()

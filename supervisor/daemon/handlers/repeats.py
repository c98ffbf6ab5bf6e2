"""A request with an idempotency key is carried out once, and each repeat of it gets the first answer.

`Call.change` stores the gist of the answer in the transaction of the change. The whole answer waits for the
next plan, and then takes the gist's place. So a repeat finds only a gist if nobody was given an answer.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable

from supervisor.daemon.control_socket import refusal_code
from supervisor.daemon.handlers.call import Answer, Call, Keyed
from supervisor.journal.journal import JournalError
from supervisor.journal.queries.answers import answer_given
from supervisor.model.errors import InputError
from supervisor.remote.client import RefusedError


async def answered_once(
    call: Call,
    keyed: Keyed,
    carry_out: Callable[[], Awaitable[Answer]],
    complete: Callable[[Answer], Awaitable[Answer]],
    *,
    always_safe: bool,
) -> Answer:
    """`complete` makes an answer of a gist. What is `always_safe` is done even if it may be a repeat."""
    try:
        earlier = await _earlier(call, keyed)
    except RefusedError:
        if not always_safe:
            raise
        return await carry_out()
    if "answer" in earlier:
        return dict(earlier["answer"])
    if "refusal" in earlier:
        raise RefusedError(*earlier["refusal"])
    try:
        answer = await (complete(earlier["gist"]) if earlier else carry_out())
    except InputError as error:
        # As the line moves on, a repeat might get through. A request that is wrong in itself leaves its key
        # free for the mended one.
        if not earlier and refusal_code(error) != "bad_input":
            await _keep(call, {"refusal": [refusal_code(error), str(error)]})
        raise
    except RefusedError as error:
        if error.cost and not earlier:
            await _keep(call, {"refusal": [error.code, str(error), error.cost]})
        raise
    await _keep(call, {"answer": answer})
    return answer


async def _earlier(call: Call, keyed: Keyed) -> Answer:
    """What is stored under this key, if anything."""
    call.require_running()
    fault = call.core.site.journal_fault or await call.runner.committer.flush()
    if not fault:
        try:
            given = await asyncio.to_thread(answer_given, call.state_dir, call.by, keyed.key)
        except (InputError, JournalError) as error:
            fault = str(error)
    if fault:
        raise RefusedError("unavailable", f"this request changed nothing, as the journal fails: {fault}")
    if given is None:
        return {}
    if given.request != keyed.request:
        raise InputError(
            f"Idempotency-Key: {keyed.key!r} came with another request before, and nothing is changed; give "
            "each request a key of its own"
        )
    earlier: Answer = json.loads(given.answer)
    return earlier


async def _keep(call: Call, outcome: Answer) -> None:
    site = call.core.site
    if not site.stopping and not site.journal_fault:
        call.remember(outcome)
        await call.runner.committer.flush()

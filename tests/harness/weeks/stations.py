"""How each machine of a week is driven: by the counter handshake, by bits, or by a person."""

from supervisor.control.commands import rulings
from supervisor.model.ticks import MILLISECOND, SECOND
from supervisor.model.wiring.links import ManualLink, TagMap
from supervisor.model.wiring.tags import next_count
from supervisor.simulation.plcs.bit_plc import BitPlc

_PLACES = {"start": "coil 0", "busy": "discrete 0", "done": "discrete 1", "ready": "discrete 2"}
_PLACES |= {"fault": "discrete 3", "reject": "discrete 4", "count": "input 0", "recipe": 0, "job": 1}
_WIRINGS = (
    ("count", False),
    ("count done", False),
    ("done", True),
    ("count done", True),
    ("done", False),
    ("", False),
)
"""Each with whether its start is held. A level is left out, since a crash may repeat its operation."""


def link_keys(rng, position):
    """For a machine's table in the plant file."""
    kind = rng.choices(["counter", "bits", "manual"], [9, 8, 3])[0]
    if kind == "manual":
        return {"manual": {}}
    keys = {"host": "127.0.0.1", "port": 1502 + position}
    if kind == "counter":
        keys["reject"] = rng.random() < 0.5
    else:
        signals, held = rng.choice(_WIRINGS)
        chances = {
            "ready": 0.9 if held or "count" in signals else 1,
            "reject": 0.5,
            "recipe": 0.6,
            "job": 0.3,
        }
        mapped = ["start", "busy", "fault", *signals.split()]
        mapped += (signal for signal, chance in chances.items() if rng.random() < chance)
        keys |= {"handshake": "bits", "start_on": "edge", "start_held": held, "numbering": "from_0"}
        if rng.random() < 0.15:
            keys["read_back.start"] = False
        if held and rng.random() < 0.4:
            keys["rewrite_every"] = "30s"
        keys |= {f"registers.{signal}": _PLACES[signal] for signal in mapped}
    return {f"modbus.{key}": value for key, value in keys.items()}


def can_reject(link):
    return isinstance(link, ManualLink) or (isinstance(link, TagMap) and "reject" in link.tags)


def give_habits(rng, plc, link):
    plc.reject_every = rng.choice([0, 40, 200]) * can_reject(link)
    if isinstance(plc, BitPlc):
        plc.top = rng.choice([99, 999, 0xFFFF])
        plc.count = plc.top - rng.randrange(50)
        plc.done_pulse = None if link.start_held else rng.choice([None, 0, 50 * MILLISECOND, SECOND])
        if "start" in link.unread or rng.random() < 0.2:
            plc.start_reads = 0
        if link.rewrite_every:
            plc.watchdog, plc.reads_feed = 5 * link.rewrite_every, False


def may_lose_proof(plc):
    """A crash or a lost link is cause enough for a doubt there."""
    if not isinstance(plc, BitPlc):
        return False
    wiring = plc.wiring
    return (wiring.held and "count" not in wiring.mapped) or bool(plc.watchdog and wiring.shows_restart)


class QuietWatchdog:
    """Clears what was written after 2 s without a request. The daemon's polls are leapt over, so this
    stands in for them."""

    def __init__(self, plc):
        self._plc, self._polled = plc, True
        plc.watchdog = 2 * SECOND

    def before_scan(self, now, *, polled):
        if self._polled:
            watchdog, self._plc.watchdog = self._plc.watchdog, None
            self._plc.hear(now, write=False)
            self._plc.watchdog = watchdog
        self._polled = polled


class Person:
    """Works at a manual station. The floor's PLC stands for their hands."""

    def __init__(self, world, machine):
        self._world, self._machine, self._hands = world, machine, world.floor.plcs[machine]
        self._confirmed = self._begun = None

    def look(self, core):
        """True if they have confirmed something."""
        hands, intent, now = self._hands, core.machines[self._machine].intent, self._world.time.now
        if intent is None or not intent.started or hands.busy:
            return False
        work = core.dispatcher.view.claimed_work(self._machine)
        visit = intent.job.number, work.step_number
        if visit != self._begun:
            self._begun = visit
            beat, command = next_count(hands.inputs["heartbeat"]), next_count(hands.accepted)
            hands.write(
                {"job": intent.job.number, "recipe": intent.job.recipe, "command": command, "heartbeat": beat}
            )
            hands.scan(now)
            if self._confirmed and self._world.rng.random() < 0.2:
                self._tap_again(core, intent)
            return False
        self._confirmed = str(intent.job.number), bool(hands.reject), work.step_number
        self._confirm(core)
        self._world.counts["confirmations"] += 1
        return True

    def _confirm(self, core):
        job, reject, step = self._confirmed
        rulings.confirm(core, self._machine, job, reject, "worker", self._world.time.now, step)

    def _tap_again(self, core, intent):
        self._confirm(core)
        if core.machines[self._machine].intent != intent:
            self._world.fail(f"a repeated confirmation ended job {intent.job.number}")

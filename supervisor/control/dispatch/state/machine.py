"""One machine as dispatch knows it: its protocol, and what the journal keeps beside that."""

from dataclasses import dataclass, replace

from supervisor.control.outbox import Outbox
from supervisor.control.protocols.interface import Condition, Intent, MachineProtocol
from supervisor.control.records import MachineRecord, OpenSetUp, Trip
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.orders import OrderStep
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import Instant, Ticks


@dataclass
class LiveMachine:
    record: MachineRecord
    protocol: MachineProtocol
    is_carrier: bool = False
    saved_by: int = 0
    """The serial number of the record that holds its protocol's memory."""
    out_since: Instant | None = None
    last: tuple[Visit, Instant, Instant | None] | None = None
    """Its latest operation, with start and end."""
    clear_until: Instant | None = None
    """The start of the first window after the running operation's start, as it was known then."""
    overran: tuple[str, Instant] | None = None
    """The id of the last part that ran into such a window, and that window's start."""
    held_up: Ticks = 0
    """How long the running operation has stood still, for a fault or the like."""
    counted_at: Instant | None = None
    """When its tally last changed."""
    set_up_saved_by: int | None = None
    """Until this record is stored, nobody is told of its set-up: a crash would start it with people in it."""

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def intent(self) -> Intent | None:
        return self.protocol.memory.intent

    @property
    def claimed(self) -> int | None:
        """The number of the part that it has, or may have been asked for. A carrier claims none."""
        intent = self.intent
        return self.record.again if intent is None or self.is_carrier else intent.job.number

    @property
    def trip(self) -> Trip | None:
        """What a carrier makes, or may have been asked for."""
        return self.record.trip if self.intent else None

    @property
    def carried(self) -> int | None:
        """The number of that trip's part. None for an empty run."""
        intent, trip = self.intent, self.record.trip
        return intent.job.number if intent and trip and trip.source is not None else None

    def stands_at(self, carrier: Carrier) -> int:
        return carrier.serves[0] if self.record.at is None else self.record.at

    @property
    def is_out(self) -> bool:
        """The machine can take no work, through no choice of ours. During a set-up it is never out."""
        protocol, intent = self.protocol, self.intent
        if self.record.set_up:
            return False
        return bool(
            protocol.condition not in (Condition.IDLE, Condition.RUNNING)
            or protocol.foreign
            or protocol.refusal
            or (intent and intent.doubt)
        )

    @property
    def set_up(self) -> OpenSetUp | None:
        """The one that people may know of."""
        return self.record.set_up if self.set_up_saved_by is None else None

    @property
    def is_told_to_people(self) -> bool:
        """People begin once a screen names the job. Until its start is stored, a crash would forget it."""
        intent = self.intent
        return intent is not None and bool(intent.doubt or (intent.started and not self.protocol.unsaved))

    def may_be_set_up_for(self, product: str, step: OrderStep | None = None) -> None:
        """Work on another step, however it ends, undoes the set-up for the last one."""
        record = self.record
        is_the_same = record.last_step == step if step else record.setups == (product,)
        if not is_the_same:
            record = replace(record, last_step=None, prepared=False)
        others = tuple(other for other in record.setups if other != product)
        self.record = replace(record, setups=(*others, product))

    def save(self, outbox: Outbox) -> None:
        self.record = replace(self.record, protocol=self.protocol.kind, memory=self.protocol.memory)
        outbox.save(self.record)
        self.saved_by = outbox.serial
        outbox.urgent = outbox.urgent or self.protocol.unsaved

"""A machine that does what the search says. The real handshakes have exhaustive checks of their own."""

from dataclasses import replace

from supervisor.control.protocols.interface import Condition, Intent, Memory, News, Runs


class Puppet:
    kind, runs, link = "puppet", Runs.CYCLE, "up"
    greeted = True
    asking = timed = unsaved = False
    fault_code = unclaimed = 0
    outcome = link_fault = sent_at = unsettled = refusal = foreign = stray = None

    def __init__(self, memory):
        self.memory, self.has_failed = memory, False

    @property
    def condition(self):
        intent = self.memory.intent
        if self.has_failed:
            return Condition.FAULT
        return Condition.RUNNING if intent and intent.started and not intent.doubt else Condition.IDLE

    @property
    def ready(self):
        intent = self.memory.intent
        return not self.has_failed and (intent is None or not (intent.started or intent.doubt))

    def read(self, news, asked, now):
        """The reading is the news itself."""
        intent = self.memory.intent
        if news is News.STARTED:
            self.memory, self.sent_at = Memory(replace(intent, started=True)), now
        elif news is News.IN_DOUBT:
            self.memory = Memory(replace(intent, doubt="its PLC has restarted"))
        elif news is not News.STRAY:
            self.settle()
        return (news,)

    def next_write(self, permit, now):
        if permit and self.memory.intent is None:
            self.memory = Memory(Intent(permit))

    def suspect(self, job, reason):
        self.memory = Memory(Intent(job, doubt=reason))

    def settle(self):
        self.memory = Memory()

    def silence(self, now):
        """It has no link to fail."""

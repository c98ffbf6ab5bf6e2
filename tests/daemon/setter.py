"""A person who confirms a real daemon's set-ups."""


class Setter:
    def __init__(self, daemon):
        self._daemon = daemon

    def until(self, condition):
        """Confirms every set-up as soon as it shows, until the status meets the condition."""

        def met(status):
            if condition(status):
                return True
            for machine in status["machines"]:
                if machine["setup"]:
                    product = machine["setup"]["product"]
                    self._daemon.ask("confirm", machine=machine["name"], setup=True, product=product)
            return False

        return self._daemon.until(met)

    def crash_in_a_set_up(self, plant):
        """The first set-up outlasts a kill as it was, and its machine gets no start meanwhile."""
        daemon = self._daemon
        machines = daemon.until(lambda status: any(m["setup"] for m in status["machines"]))["machines"]
        position, task = next((k, machine["setup"]) for k, machine in enumerate(machines) if machine["setup"])
        starts = sum(operation.machine == position for operation in plant.operations)
        daemon.kill()
        after = daemon.start().until(lambda status: status["machines"][position]["state"] == "setup")
        assert after["machines"][position]["setup"]["product"] == task["product"]
        assert sum(operation.machine == position for operation in plant.operations) == starts

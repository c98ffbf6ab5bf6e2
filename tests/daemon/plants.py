"""Plant files for tests of the daemon. They have no links, so the simulator gives them Modbus."""


def two_machines(*, quantity=4, time=0.2, more=""):
    order = f'orders = [{{ product = "pane", quantity = {quantity} }}]' if quantity else ""
    return f"""
name = "glass"
machines = [{{ name = "cut" }}, {{ name = "edge" }}]
products = [{{ name = "pane", times = [{time}, {time}] }}, {{ name = "door", times = [{time}, {time}] }}]
{order}
{more}
"""


def written(folder, text):
    path = folder / "line.toml"
    path.write_text(text)
    return path


def alarms(status):
    return {alarm["kind"]: alarm["message"] for alarm in status["alarms"]}

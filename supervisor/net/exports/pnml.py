"""A net as PNML (ISO/IEC 15909-2): a place/transition net on one page, with delays on its transitions."""

from collections.abc import Iterator
from dataclasses import replace
from html import escape

from supervisor.model.text import printable
from supervisor.model.ticks import Ticks, in_units
from supervisor.net.exports.petri import Net, Place, Transition

_GRAMMAR = "http://www.pnml.org/version-2009/grammar"


def pnml_lines(net: Net, name: str, time_unit: Ticks) -> Iterator[str]:
    places, timed = _delays_on_transitions(net)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<pnml xmlns="{_GRAMMAR}/pnml">'
    yield f'  <net id="net" type="{_GRAMMAR}/ptnet">'
    yield f"    {_name(name)}"
    yield '    <page id="page">'
    for place in places:
        marking = f"<initialMarking><text>{place.tokens}</text></initialMarking>" if place.tokens else ""
        yield f'      <place id="{place.id}">{_name(place.label)}{marking}</place>'
    for transition, delay in timed:
        timing = _timing(in_units(delay, time_unit))
        yield f'      <transition id="{transition.id}">{_name(transition.label)}{timing}</transition>'
    for transition, _ in timed:
        for source, target, weight in transition.arcs():
            rest = f"><inscription><text>{weight}</text></inscription></arc>" if weight > 1 else "/>"
            yield f'      <arc id="{source}-{target}" source="{source}" target="{target}"{rest}'
    yield "    </page>"
    yield "  </net>"
    yield "</pnml>"


def _delays_on_transitions(net: Net) -> tuple[list[Place], list[tuple[Transition, Ticks]]]:
    """Other tools, like the paper, time transitions and not places.

    A transition with one input takes over that place's delay. With more inputs the delay would count from
    the last token to come, so it gets a transition and a place of its own, which all its takers share.
    """
    places = {place.id: place for place in net.places}
    lapsing = {p for t in net.transitions if len(t.inputs) > 1 for p in t.inputs if net.place[p].delay}
    timed = []
    for transition in net.transitions:
        inputs = [net.place[place] for place in transition.inputs]
        for index, place in enumerate(inputs):
            if place.id in lapsing:
                inputs[index] = over = Place(f"{place.id}_over", f"{place.label} (over)")
                if over.id not in places:
                    places[over.id] = over
                    lapse = Transition(f"{place.id}_lapse", place.label, (place.id,), (over.id,))
                    timed.append((lapse, place.delay))
        timed.append((replace(transition, inputs=tuple(place.id for place in inputs)), inputs[0].delay))
    return list(places.values()), timed


def _name(text: str) -> str:
    return f"<name><text>{escape(printable(text), quote=False)}</text></name>"


def _timing(delay: float) -> str:
    """PNML has no time of its own. This is the extension that process-mining tools read."""
    properties = {
        "distributionType": "DETERMINISTIC" if delay else "IMMEDIATE",
        "distributionParameters": delay or "",
        "priority": 0 if delay else 1,
        "weight": 1,
    }
    body = "".join(f'<property key="{key}">{value}</property>' for key, value in properties.items())
    return f'<toolspecific tool="StochasticPetriNet" version="0.2">{body}</toolspecific>'

"""The keys that the OPC UA and Modbus tables of a plant file share."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
)

from supervisor.files.plant.links.tag_tables import (
    LEAST_BITS,
    TagPlaces,
    by_tag,
    refuse_bad_read_back,
    refuse_unfit_signals,
)
from supervisor.files.values.times import parse_duration
from supervisor.model.ticks import SECOND, Ticks
from supervisor.model.wiring.links import (
    LinkTimes,
)
from supervisor.model.wiring.tags import CARRIER_TAGS, QUANTITY_TAGS, STANDARD_TAGS

PlainText = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
_KEYS_OF_A_START = ("start_on", "start_held", "rewrite_every")
_KEYS_OF_BITS = (*_KEYS_OF_A_START, "counts")


def _link_time(least: str, most: str) -> Callable[[object], Ticks]:
    def parse(value: object) -> Ticks:
        # In the plant's own unit `poll = 20` could be twenty minutes, which nobody means.
        if not isinstance(value, str) or not value.strip()[-1:].isalpha():
            raise ValueError('a link\'s time needs its unit; write it like "20ms" or "1s"')
        ticks = parse_duration(value, SECOND)
        if not parse_duration(least, SECOND) <= ticks <= parse_duration(most, SECOND):
            raise ValueError(f"{value!r} is out of range; choose from {least} to {most}")
        return ticks

    return parse


class LinkTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)
    carries: ClassVar[bool] = False

    poll: Annotated[Ticks, BeforeValidator(_link_time("1ms", "1s"))] = LinkTimes.poll
    timeout: Annotated[Ticks, BeforeValidator(_link_time("20ms", "30s"))] = LinkTimes.timeout
    handshake: Literal["counter", "bits"] = "counter"
    start_on: Literal["edge", "level", "run"] | None = None
    start_held: StrictBool = False
    counts: Literal["cycles", "pieces"] = "cycles"
    reject: StrictBool = False
    quantity: StrictBool = False
    rewrite_every: Annotated[Ticks, BeforeValidator(_link_time("50ms", "30s"))] | None = None
    read_back: dict[str, Any] = Field(default_factory=dict)

    def _read_elsewhere(self) -> dict[str, Any]:
        return {tag: place for tag, place in self.read_back.items() if place is not False}

    def _tag_map(self, key: str, table: dict[str, Any] | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """Each tag's place, if `table` gives one, and the fields of a `TagMap`."""
        bits = self.handshake == "bits"
        if self.carries and (bits or self.reject or self.quantity):
            tag = "reject" if self.reject else "quantity"
            stated = 'handshake = "bits"' if bits else tag
            raise ValueError(f"a carrier has the counter handshake, and makes no pieces; remove {stated}")
        if table is not None and "reject" in self.model_fields_set:
            raise ValueError(f"reject has no meaning beside a table of {key}; give its place in that table")
        if not bits:
            self._refuse_keys(_KEYS_OF_BITS, 'without handshake = "bits"; add that, or remove the key')
        elif self.quantity:
            raise ValueError(
                'quantity = true needs the counter handshake; with bits, start_on = "run" makes a whole lot'
            )
        if table is not None:
            places, inverted, bcd = by_tag(table, bits=bits, carries=self.carries)
        elif bits:
            raise ValueError(f'handshake = "bits" needs a table of {key}; {LEAST_BITS}')
        else:
            places, inverted, bcd = TagPlaces(dict.fromkeys(self._usual_tags()))
        if bits:
            self._refuse_bad_start(key, places)
        elif "quantity" in self.model_fields_set and self.quantity != ("quantity" in places):
            raise ValueError(
                f"quantity = {str(self.quantity).lower()} does not fit the table of {key}; a machine that is "
                "told a quantity has the tags quantity and good there"
            )
        if self.rewrite_every is not None and self.rewrite_every < self.poll:
            raise ValueError("rewrite_every is shorter than poll, but a write follows a read; lower poll")
        refuse_bad_read_back(self.read_back, places, bits=bits)
        unread = frozenset(self.read_back.keys() - self._read_elsewhere().keys())
        settings = {key: getattr(self, key) for key in ("poll", "timeout", *_KEYS_OF_BITS)}
        return places, settings | {"tags": tuple(places), "inverted": inverted, "bcd": bcd, "unread": unread}

    def _usual_tags(self) -> list[str]:
        tags = [*STANDARD_TAGS]
        if self.reject:
            tags.append("reject")
        if self.quantity:
            tags += QUANTITY_TAGS
        if self.carries:
            tags += CARRIER_TAGS
        return tags

    def _refuse_keys(self, keys: Sequence[str], why: str) -> None:
        if given := self.model_fields_set.intersection(keys):
            raise ValueError(f"{min(given)} has no meaning {why}")

    def _refuse_bad_start(self, key: str, places: dict[str, Any]) -> None:
        if "start" not in places and self.start_on is None:
            self._refuse_keys(_KEYS_OF_A_START, "for a machine that is only watched; remove it, or map start")
        elif self.start_on is None:
            raise ValueError(
                'handshake = "bits" needs start_on; write "edge" if the machine starts when the bit rises, '
                '"level" if it starts whenever the bit is high, or "run" if it runs on while the bit is high'
            )
        refuse_unfit_signals(places, self.start_on)
        if "count" not in places:
            self._refuse_keys(["counts"], f"without count in {key}; add that, or remove the key")
        if self.start_held and self.start_on != "edge":
            raise ValueError(
                f'start_held with start_on = "{self.start_on}" would run the machine again after each part; '
                "remove start_held"
            )
        if self.start_held and "done" not in places:
            raise ValueError(f"start_held keeps start high until done, but {key} has no done; add it")

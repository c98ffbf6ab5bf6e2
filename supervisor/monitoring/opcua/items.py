"""One subscription's monitored items: asyncua's, with queues and ranges as the standard has them."""

from asyncua import ua
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from supervisor.monitoring.opcua.notices import include_subtypes
from supervisor.monitoring.opcua.ranges import parse_range, within_range
from supervisor.monitoring.opcua.space import status_code

MAX_QUEUE = 1000


class Items(MonitoredItemService):
    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        for item in params.ItemsToCreate:
            _revise(item.RequestedParameters, item.ItemToMonitor)
        return await super().create_monitored_items(params)

    async def _create_data_change_monitored_item(
        self, params: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        if parse_range(params.ItemToMonitor.IndexRange) is None:
            return ua.MonitoredItemCreateResult(status_code(StatusCodes.BadIndexRangeInvalid))
        return await super()._create_data_change_monitored_item(params)

    def _modify_monitored_item(self, params: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        item = self._monitored_items.get(params.MonitoredItemId)
        if item is None or item.read_value_id is None:
            return ua.MonitoredItemModifyResult(status_code(StatusCodes.BadMonitoredItemIdInvalid))
        _revise(params.RequestedParameters, item.read_value_id)
        return super()._modify_monitored_item(params)

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        if not error and (watched := self._monitored_items[self._monitored_datachange[handle]].read_value_id):
            value = within_range(value, watched.IndexRange)
        await super().datachange_callback(handle, value, error)


def _revise(asked: ua.MonitoringParameters, watched: ua.ReadValueId) -> None:
    # Events come in bursts, and the newest must not push out the others.
    events = watched.AttributeId == AttributeIds.EventNotifier
    asked.QueueSize = MAX_QUEUE if events else min(max(asked.QueueSize, 1), MAX_QUEUE)
    if isinstance(asked.Filter, ua.EventFilter):
        include_subtypes(asked.Filter)

"""What one client's session may do, and how much of it."""

from collections.abc import Callable, Sized
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from supervisor.monitoring.access.rights import allows
from supervisor.monitoring.opcua import methods
from supervisor.monitoring.opcua.door import Admitted, Door
from supervisor.monitoring.opcua.items import Items
from supervisor.monitoring.opcua.pages import Pages
from supervisor.monitoring.opcua.ranges import within_range
from supervisor.monitoring.opcua.space import status_code

MAX_NODES_A_REQUEST = 1000
MAX_MONITORED_ITEMS = 2000
MAX_REQUEST_BYTES = 2 << 20
FASTEST_PUBLISHING_MS = 50.0
_MAX_VALUES_A_REPLY = 200_000


class ClientSession(InternalSession):
    """Its subscriptions are its own. In asyncua's shared service any client may delete another's."""

    def __init__(self, server: InternalServer, name: str, door: Door, state_dir: Path) -> None:
        super().__init__(
            server, server.aspace, SubscriptionService(server.aspace, server), name, external=True
        )
        self.login: Admitted | None = None
        self.pages = Pages()
        self._door, self._state_dir = door, state_dir

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        result = await super().create_session(params, sockname)
        result.MaxRequestMessageSize = MAX_REQUEST_BYTES
        return result

    async def close_session(self, delete_subs: bool = True) -> None:
        await super().close_session(True)  # No other session could take them over.

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        _limit(params.NodesToRead)
        whole = zip(await super().read(params), params.NodesToRead, strict=True)
        values = [within_range(value, item.IndexRange) for value, item in whole]
        arrays = (
            value.Value.Value for value in values if value.Value and isinstance(value.Value.Value, list)
        )
        if sum(map(len, arrays)) > _MAX_VALUES_A_REPLY:
            raise ServiceError(StatusCodes.BadResponseTooLarge)
        for position, item in enumerate(params.NodesToRead):
            if item.AttributeId == AttributeIds.UserExecutable and methods.is_method(item.NodeId):
                values[position] = ua.DataValue(ua.Variant(self._may_call(item.NodeId)))
        return values

    async def browse(self, params: ua.BrowseParameters) -> list[ua.BrowseResult]:
        _limit(params.NodesToBrowse)
        results = await super().browse(params)
        if sum(len(result.References) for result in results) > _MAX_VALUES_A_REPLY // 10:
            raise ServiceError(StatusCodes.BadResponseTooLarge)
        for result, wanted in zip(results, params.NodesToBrowse, strict=True):
            if wanted.NodeId not in self.aspace:
                result.StatusCode = status_code(StatusCodes.BadNodeIdUnknown)
        return self.pages.first(results, params.RequestedMaxReferencesPerNode)

    async def translate_browsepaths_to_nodeids(
        self, params: list[ua.BrowsePath]
    ) -> list[ua.BrowsePathResult]:
        _limit(params)
        return await super().translate_browsepaths_to_nodeids(params)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        _limit(params.NodesToWrite)
        return [status_code(StatusCodes.BadNotWritable) for _ in params.NodesToWrite]

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        _limit(params)
        results = []
        for request in params:
            if self.login and self._may_call(request.MethodId) and self._door.still_valid(self.login):
                results.append(await methods.call(request, self._state_dir, self.login.name))
            else:
                results.append(methods.refusal(StatusCodes.BadUserAccessDenied))
        return results

    def _may_call(self, method: ua.NodeId) -> bool:
        return self.login is not None and allows(self.login.may, methods.right_for(method))

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        params.RequestedPublishingInterval = max(FASTEST_PUBLISHING_MS, params.RequestedPublishingInterval)
        result = await super().create_subscription(params, callback, request_callback)
        subscription = self.subscription_service.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = Items(subscription, self.aspace)
        return result

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        _limit(params.ItemsToCreate)
        subscriptions = self.subscription_service.subscriptions.values()
        items = sum(len(subscription.monitored_item_srv._monitored_items) for subscription in subscriptions)
        if items + len(params.ItemsToCreate) > MAX_MONITORED_ITEMS:
            raise ServiceError(StatusCodes.BadTooManyMonitoredItems)
        return await super().create_monitored_items(params)

    async def modify_monitored_items(
        self, params: ua.ModifyMonitoredItemsParameters
    ) -> list[ua.MonitoredItemModifyResult]:
        _limit(params.ItemsToModify)
        return await super().modify_monitored_items(params)


def _limit(items: Sized | None) -> None:
    if not items:
        raise ServiceError(StatusCodes.BadNothingToDo)
    if len(items) > MAX_NODES_A_REQUEST:
        raise ServiceError(StatusCodes.BadTooManyOperations)

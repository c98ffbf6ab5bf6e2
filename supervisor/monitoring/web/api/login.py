"""The page's login."""

import asyncio
import math
import time
from typing import Annotated, Any, Self

import structlog
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field, model_validator

from supervisor.monitoring.access.logins import LIFETIME_S, Logins
from supervisor.monitoring.access.operators import Operator
from supervisor.monitoring.access.rights import Rights
from supervisor.monitoring.access.throttle import Throttle
from supervisor.monitoring.exposure import HttpService
from supervisor.monitoring.web.guard import API, cookie_name, operator_of
from supervisor.monitoring.web.problems import ProblemError, problems

Text = Annotated[str, Field(max_length=1000)]

log = structlog.get_logger()


class Credentials(BaseModel):
    """Either a name and its password, or a token."""

    model_config = ConfigDict(extra="forbid")

    name: Text | None = None
    password: Text | None = None
    token: Text | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if not (self.name is None) == (self.password is None) == (self.token is not None):
            raise ValueError("give a name and its password, or else a token")
        return self


class Who(BaseModel):
    operator: str | None
    may: Rights = Field(description="What they may change.")


def _who(operator: Operator | None) -> Who:
    return Who(operator=None, may=()) if operator is None else Who(operator=operator.name, may=operator.may)


def add_routes(api: APIRouter, service: HttpService, logins: Logins) -> None:
    cookie, throttle, one_at_a_time = cookie_name(service), Throttle(), asyncio.Lock()

    @api.get("/login", tags=["login"], response_model=Who)
    async def who(request: Request) -> Any:
        """Whose login or token this request carries."""
        return _who(operator_of(request, service, logins))

    @api.post("/login", tags=["login"], response_model=Who, responses=problems(401, 403, 413, 422, 429))
    async def log_in(given: Credentials, request: Request, response: Response) -> Any:
        """Sets the cookie by which the page may make changes."""
        client = request.client.host if request.client else ""
        if wait_s := math.ceil(throttle.begin(client, time.monotonic())):
            detail = f"too many logins have failed; try again in {wait_s} s"
            raise ProblemError(429, detail, {"Retry-After": str(wait_s)})
        async with one_at_a_time:  # A password takes 16 MB to check.
            if given.token is not None:
                secret = await asyncio.to_thread(logins.by_token, given.token.strip())
            else:
                secret = await asyncio.to_thread(logins.by_password, given.name or "", given.password or "")
        if secret is None:
            log.warning("a login to the page failed", name=(given.name or "")[:50], client=client)
            raise ProblemError(
                401, "the token is not known" if given.token else "the name or the password is wrong"
            )
        throttle.forgive(client)
        operator = logins.operator(secret)
        await asyncio.to_thread(logins.end, request.cookies.get(cookie, ""))
        log.info("an operator logged in to the page", name=operator and operator.name, client=client)
        secure = request.scope["scheme"] == "https"
        response.set_cookie(
            cookie, secret, LIFETIME_S, path=API, secure=secure, httponly=True, samesite="strict"
        )
        return _who(operator)

    @api.post("/logout", tags=["login"], response_model=Who, responses=problems(403, 413))
    async def log_out(request: Request, response: Response) -> Any:
        await asyncio.to_thread(logins.end, request.cookies.get(cookie, ""))
        response.delete_cookie(cookie, path=API, httponly=True, samesite="strict")
        return _who(None)

"""Bodies reach handlers as bytes, to be read off the event loop by the command line's own reader."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, PlainValidator


def described_by(model: type[BaseModel]) -> PlainValidator:
    """Marks a `bytes` body as having this model's schema in OpenAPI."""
    return PlainValidator(lambda body: body, json_schema_input_type=model)


class _UnparsedRequest(Request):
    async def json(self) -> bytes:
        return await self.body()


class UnparsedBodyRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_unparsed(request: Request) -> Response:
            return await handle(_UnparsedRequest(request.scope, request.receive))

        return handle_unparsed

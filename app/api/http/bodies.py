"""Parses JSON bodies that are large, or full of numbers, without holding other requests up."""

import json
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import orjson
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError

from app.api.http.problems import Problem
from app.api.http.schemas import Schema
from app.api.market.day_schema import compact_quotes

Body = TypeVar("Body", bound=Schema)


class ThreadedBodyRoute(APIRoute):
    """A route that validates its body in a thread. FastAPI does not validate it again."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        schema = self.body_field and self.body_field.field_info.annotation
        if not (isinstance(schema, type) and issubclass(schema, Schema)):
            return handle

        async def handle_in_thread(request: Request) -> Response:
            content_type = request.headers.get("content-type", "").partition(";")[0]
            if content_type.strip().lower().endswith(("/json", "+json")):
                request = _ParsedRequest(request.scope, request.receive)
                if body := await request.body():
                    request.parsed = await run_in_threadpool(parse_body, schema, body)
            return await handle(request)

        return handle_in_thread


class QuickBodyRoute(APIRoute):
    """A route whose body orjson parses. It reads numbers seven times as fast as Python does."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_quickly(request: Request) -> Response:
            return await handle(_QuickRequest(request.scope, request.receive))

        return handle_quickly


class _QuickRequest(Request):
    async def json(self) -> Any:
        try:
            return orjson.loads(await self.body())
        except orjson.JSONDecodeError:  # Python also reads UTF-16 and NaN, and words the errors
            return await super().json()


class _ParsedRequest(Request):
    parsed: BaseModel

    async def json(self) -> BaseModel:
        return self.parsed


def parse_body(schema: type[Body], body: bytes, name: str = "the body") -> Body:
    """Parse and validate JSON. `name` stands for it in a refusal."""
    try:
        # The C parser would hold the GIL from start to end if it had no Python code to call.
        values = json.loads(body, object_hook=compact_quotes)
    except json.JSONDecodeError as error:
        reason = f"is not JSON: {error.msg} (character {error.pos})"
    except UnicodeDecodeError:
        reason = "is not UTF-8"
    except RecursionError:
        reason = "is nested too deeply"
    except ValueError:
        reason = "has a number that is too long"
    else:
        try:
            return schema.model_validate(values)
        except ValidationError as error:
            faults = [fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]
            raise RequestValidationError(faults) from None
    raise Problem(422, "invalid_body", f"{name} {reason}")

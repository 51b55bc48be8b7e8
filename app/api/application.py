"""The routes, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from app.api import (
    advice,
    analysis,
    check,
    driving_jobs,
    examples,
    exports,
    health,
    imports,
    jobs,
    plans,
    problems,
)
from app.api.resources import Resources
from app.api.solver import LazySolver, load_driving, load_search
from app.jobs.fronts import Fronts
from app.jobs.watcher import Watcher
from app.store.database import connect

DESCRIPTION = """\
A disrupted timetable goes in; a conflict-free plan comes out.

To try it, open **POST /v1/jobs** and press **Execute**. Then give the answer's `id` to
**GET /v1/jobs/{job_id}/plan**.

Errors are RFC 9457 problems, whose `type` is `urn:railmend:problem:` and the name given under each route.
Later releases add fields to answers, so ignore those that you do not know.
"""


def create_app(database_url: str) -> FastAPI:
    engine = connect(database_url)
    watcher = Watcher(database_url, engine)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listening = asyncio.create_task(watcher.listen())
        yield
        listening.cancel()
        with suppress(asyncio.CancelledError):
            await listening
        engine.dispose()

    app = FastAPIOffline(
        title="railmend",
        version=version("railmend"),
        description=DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        # A handler's name is its operation id, which generated clients use: never rename one.
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.resources = Resources(
        engine, watcher, Fronts(engine), LazySolver(load_search), LazySolver(load_driving)
    )
    problems.answer_errors_with_problems(app)
    for routes in (jobs, plans, exports, advice, check, analysis, imports, driving_jobs, examples, health):
        app.include_router(routes.router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    _label_problems(app.openapi())
    return app


def _label_problems(schema: dict[str, Any]) -> None:
    """FastAPI files every response under its route's media type. It keeps the schema that is changed here."""
    for operations in schema["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                if int(status) >= 400:
                    response["content"] = {problems.MEDIA_TYPE: response["content"].popitem()[1]}

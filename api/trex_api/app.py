"""Puts the API together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from trex_api import manual, problems, reference
from trex_api.context import PREFIX, Service
from trex_api.gate import Gate
from trex_api.routes import (
    batches,
    imports,
    jobs,
    presets,
    results,
    scans,
    server,
    session,
    shares,
    tokens,
    uploads,
    users,
    watches,
)
from trex_store.store import Store

_DESCRIPTION = """\
Upload an X-ray CT scan, queue its reconstruction, follow the progress and download the volume.

Send `Authorization: Bearer TOKEN` with every call but health and sign-in. Another user's scan or job \
answers 404. Every error is `{"detail": "the cause and the fix", "field": "what to change, or null"}`."""


def create_app(store: Store) -> FastAPI:
    service = Service(store)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with service.running():
            yield

    app = FastAPI(
        title="TRex",
        version=version("trex-ct"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    responses: dict[int | str, dict[str, Any]] = {
        status: {"model": problems.Problem, "description": text}
        for status, text in (("4XX", "The request was refused"), ("5XX", "Try again later"))
    }
    work = scans, uploads, imports, jobs, results, presets, batches, watches
    for module in (*work, shares, session, tokens, users, server):
        app.include_router(module.router, prefix=PREFIX, responses=responses)
    app.include_router(reference.router)
    app.include_router(manual.router)
    # As the fallback and not a mount, it leaves a wrong method on an API route its 405.
    app.router.default = StaticFiles(
        directory=str(files("trex_frontend") / "static"), html=True, check_dir=False
    )
    problems.install(app)
    app.add_middleware(Gate, service=service)
    return app

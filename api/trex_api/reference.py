"""The API reference, rendered from the OpenAPI schema. It needs no script and nothing from the internet."""

import json
import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

router = APIRouter(include_in_schema=False)
Json = dict[str, Any]

_STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; text-transform: capitalize }
section { border-top: 1px solid #8885 }
h3, code { font-family: ui-monospace, monospace; font-size: .95em; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; table-layout: fixed; margin: .5rem 0 1rem }
td, th { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0 }
th:first-child { width: 22% } th:nth-child(2) { width: 32% }
nav a { margin-right: 1em; white-space: nowrap }
.manual h2 { text-transform: none } .manual table { table-layout: auto } .manual th { width: auto }
.manual td { border-top: 1px solid #8885 } img { max-width: 100% } pre { overflow-x: auto }
"""
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


@router.get("/docs.css")
def style() -> Response:
    return Response(_STYLE, media_type="text/css")


@router.get("/docs")
def page(request: Request) -> HTMLResponse:
    return HTMLResponse("\n".join(_page(request.app.openapi())))


def _page(schema: Json) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            groups.setdefault(operation["tags"][0], []).extend(_operation(method, path, operation))
    for name, model in schema["components"]["schemas"].items():
        groups.setdefault("models", []).append(
            f'<section id="{escape(name)}"><h3>{escape(name)}</h3>{_prose(model)}{_fields(model)}</section>'
        )
    yield '<!doctype html><html lang="en"><meta charset="utf-8"><title>TRex API</title>'
    yield '<meta name="viewport" content="width=device-width"><link rel="stylesheet" href="docs.css">'
    yield '<link rel="icon" href="data:,">'
    yield f"<main><h1>TRex API {escape(schema['info']['version'])}</h1>{_prose(schema['info'])}<nav>"
    yield from (f'<a href="#{name}">{name}</a>' for name in groups)
    yield '<a href="openapi.json">openapi.json</a></nav>'
    for name, sections in groups.items():
        yield f'<h2 id="{name}">{name}</h2>'
        yield from sections
    yield "</main></html>"


def _operation(method: str, path: str, operation: Json) -> Iterator[str]:
    yield f"<section><h3>{method.upper()} {escape(path)}</h3>{_prose(operation)}"
    parameters = [p for p in operation.get("parameters", []) if p["in"] != "path"]
    yield _table("Parameter", ((p["name"], p["schema"], p.get("required", False)) for p in parameters))
    for kind, content in operation.get("requestBody", {}).get("content", {}).items():
        yield f"<p>Send <code>{kind}</code>: {_type(content['schema'])}</p>{_fields(content['schema'])}"
    for status, response in operation["responses"].items():
        if status.startswith("2"):
            kinds = response.get("content", {})
            model = _type(kinds["application/json"]["schema"]) if "application/json" in kinds else None
            yield f"<p>Answers <b>{status}</b>: {model or escape(response['description'])}</p>"
    yield "</section>"


def _prose(item: Json) -> str:
    text = re.sub("`([^`]+)`", r"<code>\1</code>", escape(item.get("description", "")))
    return "".join(f"<p>{paragraph}</p>" for paragraph in text.split("\n\n") if paragraph)


def _fields(model: Json) -> str:
    fields = model.get("properties", {}).items()
    return _table("Field", ((name, field, name in model.get("required", [])) for name, field in fields))


def _table(heading: str, fields: Iterable[tuple[str, Json, bool]]) -> str:
    rows = ""
    for name, field, required in fields:
        default = field.get("default")
        note = "optional" if default in (None, "") else f"default {escape(json.dumps(default))}"
        kind = _type(field) if required else f"{_type(field)}; {note}"
        meaning = _prose(field).replace("<p>", "").replace("</p>", " ")
        rows += f"<tr><td><code>{escape(name)}</code><td>{kind}<td>{meaning}"
    return f"<table><tr><th>{heading}<th>Type<th>Meaning{rows}</table>" if rows else ""


def _type(schema: Json) -> str:
    if "$ref" in schema:
        name = escape(schema["$ref"].rpartition("/")[2])
        return f'<a href="#{name}">{name}</a>'
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(map(_type, choices))
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return " or ".join(f"<code>{escape(json.dumps(value))}</code>" for value in values)
    if schema.get("type") == "array":
        return f"list of {_type(schema.get('items', {}))}"
    # Bounds of a million and more only guard against overflow.
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if abs(schema.get(key, 1e6)) < 1e6]
    return escape(" ".join([schema.get("format") or schema.get("type", "any"), *bounds]))

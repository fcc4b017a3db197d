"""Turns pydantic's list of errors into one line that names the field and the fix."""

import difflib
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from trex_core.errors import InputError
from trex_core.spec import registry
from trex_core.spec.choices import method_models
from trex_core.spec.options import MethodOptions

_MOST_PROBLEMS = 200


def explain(error: ValidationError, root: type[BaseModel]) -> InputError:
    problems = error.errors(include_url=False)[:_MOST_PROBLEMS]
    first_field, _ = _locate(problems[0]["loc"], root)
    # A union reports once for each alternative; the one that got furthest is what the user meant.
    rivals = [p for p in problems if _locate(p["loc"], root)[0].startswith(first_field)]
    problem = max(rivals, key=lambda p: (_locate(p["loc"], root)[0].count("."), p["type"] != "model_type"))
    field, owner = _locate(problem["loc"], root)
    context = problem.get("ctx", {})
    if problem["type"] == "extra_forbidden":
        return InputError(_unknown_field(str(problem["loc"][-1]), owner), field)
    if problem["type"] == "union_tag_invalid":
        names = context["expected_tags"].replace("'", "")
        names += "".join(f"; {failure}" for failure in registry.load_failures(registry.METHODS))
        return InputError(f"there is no method {context['tag']!r:.60}; use one of {names}", f"{field}.name")
    if problem["type"] == "missing":
        return InputError("is missing; add it", field)
    if problem["type"] == "value_error":
        return InputError(str(context["error"]), field or None)
    wanted = [_wanted(p) for p in rivals if _locate(p["loc"], root)[0] == field]
    message = f"should {' or '.join(dict.fromkeys(wanted))}, but is {problem['input']!r:.60}"
    if field == "method.prior":
        message += "".join(f"; {failure}" for failure in registry.load_failures(registry.PRIORS))
    return InputError(message, field) if field else InputError(f"the spec {message}")


def _wanted(problem: Any) -> str:
    if problem["type"] in ("model_type", "model_attributes_type", "dict_type"):
        return "be an object with named fields"
    return problem["msg"].split(" should ", 1)[-1].split(", unable")[0]


def _unknown_field(name: str, owner: type[BaseModel]) -> str:
    known = [field for field in owner.model_fields if field != "name"]
    close = difflib.get_close_matches(name.lower(), known, n=1)
    method = owner.model_fields.get("name")
    cause = f"is not used by the method {method.default!r}" if method else "is not a known field"
    fix = f"did you mean {close[0]!r}?" if close else "remove it."
    return f"{cause}; {fix} Its section takes: {', '.join(known)}"


def _locate(location: tuple[int | str, ...], root: type[BaseModel]) -> tuple[str, type[BaseModel]]:
    """The dotted field without pydantic's labels for union members, and the model that holds it."""
    path: list[str] = []
    owner = root
    candidates = [root]
    labelled = False
    for part in location:
        if labelled:
            candidates = [model for model in candidates if part in _labels(model)]
            labelled = False
            continue
        path.append(str(part))
        if candidates:
            owner = candidates[0]
            field = owner.model_fields.get(str(part))
            members = list(_members(field.annotation)) if field else []
            candidates = [m for m in members if isinstance(m, type) and issubclass(m, BaseModel)]
            labelled = len(members) > 1
    return ".".join(path), owner


def _labels(model: type[BaseModel]) -> tuple[Any, ...]:
    name = model.model_fields.get("name")
    return (model.__name__, *(get_args(name.annotation) if name else ()))


def _members(annotation: Any) -> Iterator[Any]:
    if annotation is MethodOptions:
        yield from method_models()
        return
    is_union = "Union" in type(annotation).__name__
    yield from (m for m in (get_args(annotation) if is_union else [annotation]) if m is not type(None))

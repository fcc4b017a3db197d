"""Lists what outside programs may rely on in the installed TRex, and compares two such lists.

A surface maps a path such as `library > trex_core.reconstruct > spec` to the traits of that thing.
"""

import dataclasses
import importlib
import inspect
import json
import re
import tempfile
from importlib.util import find_spec
from pathlib import Path

import click
import numpy as np
import pydantic

import trex_client
import trex_core

INSIDE = " > "
_PACKAGES = ("trex_core", "trex_store", "trex_worker", "trex_api", "trex_client", "trex_cli")
_PROTOCOLS = ("__call__", "__enter__", "__exit__", "__iter__", "__len__", "__getitem__", "__matmul__")
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def current_surface():
    entries = [
        *_library(trex_core),
        *_library(trex_client),
        *_plugin_names(),
        *_commands(),
        *_environment(),
        *_model(("spec",), trex_core.Spec, "takes"),
        *_model(("report",), trex_core.Report, "gives"),
        *_routes(),
    ]
    return json.loads(json.dumps({INSIDE.join(path): traits for path, traits in entries}, default=str))


def breaks(old, new):
    """A line for each way in which a program written against `old` could fail on `new`."""
    found = [f"{path}: is gone" for path in old if path not in new]
    for path, traits in new.items():
        if path in old:
            found += [f"{path}: {change}" for change in _changes(old[path], traits)]
        elif traits.get("required") and path.rpartition(INSIDE)[0] in old:
            found.append(f"{path}: is new and required")
    return found


def _changes(old, new):
    for trait in ("position", "default", "by_name", "always", "callable", "is_flag", "values_taken", "env"):
        if trait in old and new.get(trait, "none") != old[trait]:
            yield f"{trait} was {old[trait]!r}, and is {new.get(trait, 'none')!r}"
    if new.get("required") and not old.get("required"):
        yield "is now required"
    for trait in ("bases", "flags"):
        if lost := set(old.get(trait, [])) - set(new.get(trait, [])):
            yield f"lost the {trait} {sorted(lost)}"
    if "takes" in old and not _covers(new.get("takes", []), old["takes"]):
        yield f"took {old['takes']}, and takes {new.get('takes')}"
    if "gives" in old and not _covers(old["gives"], new.get("gives", ["any"])):
        yield f"gave {old['gives']}, and gives {new.get('gives')}"
    if "choices" in new and "choices" in old:
        if lost := [choice for choice in old["choices"] if choice not in new["choices"]]:
            yield f"lost the choices {lost}"
    elif "choices" in new and "takes" in old:
        yield f"now takes only {new['choices']}"
    if "takes" in old:
        for bound in (*_LOWER_BOUNDS, *_UPPER_BOUNDS):
            sign = 1 if bound in _LOWER_BOUNDS else -1
            if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
                yield f"{bound} was {old.get(bound)}, and is {new[bound]}"
        if "pattern" in new and new["pattern"] != old.get("pattern"):
            yield f"must now match {new['pattern']}"


def _covers(wide, narrow):
    return "any" in wide or set(narrow) <= {*wide, *(["integer"] if "number" in wide else [])}


def _plugin_names():
    if find_spec("trex_core.plugins"):
        yield from (
            (("library", f"trex_core.plugins.{name}"), {})
            for name in importlib.import_module("trex_core.plugins").__all__
        )


def _library(package):
    instances = _instances()
    for name in package.__all__:
        thing, path = getattr(package, name), ("library", f"{package.__name__}.{name}")
        if not inspect.isclass(thing):
            yield from _member(path, thing)
            continue
        known = {*trex_core.__all__, *trex_client.__all__}
        bases = [b.__name__ for b in thing.__mro__[1:-1] if b.__name__ in known or b.__module__ == "builtins"]
        yield path, {"bases": bases}
        is_model = issubclass(thing, pydantic.BaseModel)
        if not is_model and inspect.isfunction(thing.__init__):
            yield from _member((*path, "__init__"), thing)
        own = {n for base in thing.__mro__ if base.__module__.startswith("trex_") for n in vars(base)}
        own = {n for n in own if not (is_model and n.startswith("model_"))}
        fields = set(thing.model_fields) if is_model else set()
        if dataclasses.is_dataclass(thing):
            fields = {field.name for field in dataclasses.fields(thing)}
        instance = instances.get(name)
        own |= fields | set(vars(instance) if instance is not None else [])
        for member in sorted(n for n in own if not n.startswith("_") or n in _PROTOCOLS):
            value = None if member in fields else getattr(thing if instance is None else instance, member)
            yield from _member((*path, member), value)


def _instances():
    """For the classes whose attributes only an instance shows."""
    spec = {
        "input": {"kind": "line_integrals"},
        "geometry": {"beam": "parallel", "pixel_mm": 1, "center_px": 7.5, "angles_deg": {"step": 22.5}},
    }
    return {
        "Projector": trex_core.Projector(np.zeros((8, 16), np.float32), spec, device="cpu"),
        "Prior": trex_core.Prior("sad", (4, 4)),
        "InputError": trex_core.InputError("message"),
        "ServiceError": trex_client.ServiceError("message"),
    }


def _member(path, value):
    yield path, {"callable": True} if callable(value) else {}
    if not callable(value):
        return
    arguments = [
        argument for argument in inspect.signature(value).parameters.values() if argument.name != "self"
    ]
    for position, argument in enumerate(arguments):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield (*path, "*" if argument.kind == argument.VAR_POSITIONAL else "**"), {}
            continue
        traits = (
            {"required": True} if argument.default is argument.empty else {"default": repr(argument.default)}
        )
        if argument.kind != argument.KEYWORD_ONLY:
            traits["position"] = position
        if argument.kind != argument.POSITIONAL_ONLY:
            traits["by_name"] = True
        yield (*path, argument.name), traits


def _commands(command=None, path=("command", "trex")):
    from trex_cli.main import main

    command = command or main
    context = click.Context(command)
    yield path, {}
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    for parameter in command.params:
        info = parameter.to_info_dict()
        kind = info["type"]
        traits = {
            "values_taken": [info["nargs"], info["multiple"]],
            "takes": [
                {"Int": "integer", "Float": "number"}.get(kind["param_type"].removesuffix("Range"), "any")
            ],
            "required": info["required"] or None,
            "default": None if callable(info["default"]) else info["default"],
            "choices": kind.get("choices"),
            "minimum": kind.get("min"),
            "maximum": kind.get("max"),
            "env": info["envvar"],
        }
        if parameter in arguments:
            name = f"argument {arguments.index(parameter) + 1}"
        else:
            name = max(info["opts"], key=len)
            traits |= {"flags": info["opts"] + info["secondary_opts"], "is_flag": info["is_flag"]}
        yield (*path, name), {trait: value for trait, value in traits.items() if value is not None}
    for name in command.list_commands(context) if isinstance(command, click.Group) else []:
        yield from _commands(command.get_command(context, name), (*path, name))


def _environment():
    from trex_store.settings import Settings

    yield from _model(("settings",), Settings, "takes")
    prefix = Settings.model_config["env_prefix"]
    names = {prefix + name.upper() for name in Settings.model_fields}
    for package in _PACKAGES:
        for file in Path(importlib.import_module(package).__file__).parent.rglob("*.py"):
            names.update(re.findall(r'"(TREX_[A-Z_]+)"', file.read_text(encoding="utf-8")))
    for name in sorted(names):
        yield ("environment", name), {}


def _routes():
    from trex_api.app import create_app
    from trex_store.settings import Settings
    from trex_store.store import Store

    with tempfile.TemporaryDirectory() as folder:
        document = create_app(Store(Settings(data_dir=folder, database_url=None, import_dirs=[]))).openapi()
    for url, methods in document["paths"].items():
        for method, route in methods.items():
            path = ("rest", f"{method.upper()} {url}")
            yield path, {}
            for parameter in route.get("parameters", []):
                name = f"{parameter['in']} {parameter['name']}"
                yield from _schema(
                    (*path, name), parameter["schema"], document, "takes", parameter.get("required")
                )
            body = route.get("requestBody", {})
            for media, content in body.get("content", {}).items():
                schema = content.get("schema", {})
                yield from _schema((*path, f"body {media}"), schema, document, "takes", body.get("required"))
            for status, answer in route["responses"].items():
                yield (*path, status), {}
                for media, content in answer.get("content", {}).items():
                    yield from _schema((*path, status, media), content.get("schema", {}), document, "gives")


def _model(path, model, role):
    schema = model.model_json_schema()
    return _schema(path, schema, schema, role)


def _schema(path, schema, document, role, required=False):
    """Flattens a JSON Schema. `role` says whether TRex `takes` or `gives` such a value."""
    options = list(_options(schema, document))
    traits = {role: sorted({option.get("type", "any") for option in options})}
    if required:
        traits["required" if role == "takes" else "always"] = True
    if role == "takes" and schema.get("default") is not None:
        traits["default"] = schema["default"]
    texts = [option for option in options if option.get("type") == "string"]
    if texts and all("enum" in option or "const" in option for option in texts):
        traits["choices"] = [choice for option in texts for choice in option.get("enum") or [option["const"]]]
    if role == "takes":
        for limit in (*_LOWER_BOUNDS, *_UPPER_BOUNDS, "pattern"):
            if values := [option[limit] for option in options if limit in option]:
                traits[limit] = min(values) if limit in _LOWER_BOUNDS else max(values)
    yield path, traits
    for option in options:
        # The spec is listed once, on its own.
        if option.get("title") == "Spec" and path != ("spec",):
            continue
        if option.get("items"):
            yield from _schema((*path, "[]"), option["items"], document, role)
        fields, inner = option.get("properties", {}), path
        if tag := fields.get("name", {}).get("const"):
            inner = (*path, tag)
            yield inner, {}
        for name, field in fields.items():
            yield from _schema((*inner, name), field, document, role, name in option.get("required", []))


def _options(schema, document):
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _options(target, document)
    elif union := schema.get("anyOf") or schema.get("oneOf"):
        for option in union:
            yield from _options(option, document)
    else:
        yield schema

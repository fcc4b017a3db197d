"""The spec's fields whose choices come from the registry.

They are looked up when a model is first used, since the methods' own modules import the spec.
"""

import functools
import operator
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from trex_core.spec import registry
from trex_core.spec.options import MethodOptions


def method_models() -> list[type[MethodOptions]]:
    return [kind.options for kind in registry.methods().values()]


def _any_method(_: Any, handler: Any) -> Any:
    union = functools.reduce(operator.or_, method_models())
    return handler.generate_schema(Annotated[union, Field(discriminator="name")])


AnyMethod = Annotated[MethodOptions, GetPydanticSchema(_any_method)]
PriorName = Annotated[str, GetPydanticSchema(lambda *_: core_schema.literal_schema(list(registry.priors())))]

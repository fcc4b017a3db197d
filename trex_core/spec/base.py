"""What the sections of the spec share."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _refuse_vanishing(length: float) -> float:
    if length < 1e-12:
        raise ValueError(f"is {length:g}, which is too small; give it in mm")
    return length


_NUMERIC = BeforeValidator(_refuse_boolean)

Number = Annotated[float, Field(ge=-1e12, le=1e12), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=1e30), _NUMERIC]
Length = Annotated[float, Field(gt=0, le=1e12), _NUMERIC, AfterValidator(_refuse_vanishing)]
Index = Annotated[int, Field(ge=0, le=2**24), _NUMERIC]
Count = Annotated[int, Field(ge=1, le=2**24), _NUMERIC]
Sweeps = Annotated[int, Field(ge=1, le=100_000), _NUMERIC]
Order = Literal["sequential", "random", "bit-reversal", "golden"]


def _standard_bounds(schema: dict[str, Any]) -> None:
    """Pydantic publishes a bound that narrows a type above under its own name, not JSON Schema's."""
    for field in schema.get("properties", {}).values():
        for option in field.get("anyOf", [field]):
            for own, standard in [("ge", "minimum"), ("le", "maximum")]:
                if own in option:
                    option[standard] = option.pop(own)


class Section(BaseModel):
    """Immutable, finite, and closed to unknown fields. A field's docstring is its help text."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
        json_schema_extra=_standard_bounds,
    )


class Range(Section):
    """Indices from `start` up to, but not including, `stop`."""

    start: Index = 0
    """First index, counted from 0."""
    stop: Count | None = None
    """One past the last index. Left out: to the end."""

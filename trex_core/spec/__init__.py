"""What was asked for: one model for the library, the command line and REST."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator

from trex_core.spec.automatic import AutoSpec
from trex_core.spec.base import Section
from trex_core.spec.explain import explain
from trex_core.spec.geometry import GeometrySpec, ViewsSpec, VolumeSpec
from trex_core.spec.methods import MethodSpec
from trex_core.spec.reading import InputSpec, PreprocessSpec


class Spec(Section):
    """Everything is optional where the files or a sound default can answer. The spec overrides the files."""

    input: InputSpec = Field(default_factory=InputSpec)
    preprocess: PreprocessSpec = Field(default_factory=PreprocessSpec)
    geometry: GeometrySpec = Field(default_factory=GeometrySpec)
    volume: VolumeSpec = Field(default_factory=VolumeSpec)
    views: ViewsSpec = Field(default_factory=ViewsSpec)
    method: MethodSpec = Field(default_factory=AutoSpec)

    @field_validator("method", mode="before")
    @classmethod
    def _automatic_unless_named(cls, method: Any) -> Any:
        if method is None:
            return {"name": "auto"}
        return {"name": "auto", **method} if isinstance(method, Mapping) else method

    @classmethod
    def parse(cls, spec: "Spec | Mapping[str, Any] | None") -> Self:
        """Validate `spec`, raising an `InputError` that names the field and the fix."""
        try:
            return cls.model_validate({} if spec is None else spec)
        except ValidationError as error:
            raise explain(error, cls) from None

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON-ready values, without the fields that are unset."""
        return self.model_dump(mode="json", exclude_none=True)

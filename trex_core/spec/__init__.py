"""What was asked for: one model for the library, the command line and REST."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator

from trex_core.spec import registry
from trex_core.spec.base import Section
from trex_core.spec.choices import AnyMethod
from trex_core.spec.cuts import Cuts
from trex_core.spec.explain import explain
from trex_core.spec.geometry import GeometrySpec, ViewsSpec, VolumeSpec
from trex_core.spec.output import OutputSpec
from trex_core.spec.reading import InputSpec, PreprocessSpec

VERSION, FIRST_VERSION = "0.3.0", "0.1.0"
# The first release wrote no version, but always these, of which nobody types all.
_ALWAYS_IN_THE_FIRST = {
    "input": {"kind", "axes"},
    "preprocess": {"fill_bad_pixels", "remove_rings", "bin"},
    "geometry": {"beam", "angles_deg", "pixel_mm", "center_px"},
    "volume": {"shape", "voxel_mm"},
    "views": {"start", "step"},
}


class Spec(Section):
    """Everything is optional where the files or a sound default can answer. The spec overrides the files."""

    input: InputSpec = Field(default_factory=InputSpec)
    preprocess: PreprocessSpec = Field(default_factory=PreprocessSpec)
    geometry: GeometrySpec = Field(default_factory=GeometrySpec)
    volume: VolumeSpec = Field(default_factory=VolumeSpec)
    views: ViewsSpec = Field(default_factory=ViewsSpec)
    method: AnyMethod = Field(default_factory=lambda: registry.methods()["auto"].options())
    output: OutputSpec | None = None
    cuts: Cuts | None = None
    """Left out: by the memory that there is."""
    version: Annotated[str, Field(pattern=r"^\d{1,4}\.\d{1,4}\.\d{1,4}$")] | None = None
    """The release that first resolved this spec. Later ones add no new default step to it."""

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

    def first_resolved_by(self) -> str:
        """The release whose defaults this spec keeps."""
        is_from_first = self.geometry.center_px != "auto" and all(
            names <= getattr(self, section).model_fields_set
            and None not in map(vars(getattr(self, section)).get, names)
            for section, names in _ALWAYS_IN_THE_FIRST.items()
        )
        return self.version or (FIRST_VERSION if is_from_first and self.cuts is None else VERSION)

    def with_output(self, range: Sequence[float] | None = None, water_per_mm: float | None = None) -> Self:
        """What is given replaces the spec's own. A range in other units is not kept."""
        own = self.output.model_dump() if self.output else {}
        if water_per_mm is not None:
            own = {"water_per_mm": water_per_mm, "range": own["range"] if own.get("water_per_mm") else None}
        own |= {"range": list(range)} if range is not None else {}
        return self.model_copy(update={"output": self.parse({"output": own or None}).output})

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON-ready values, without the fields that are unset."""
        return self.model_dump(mode="json", exclude_none=True)

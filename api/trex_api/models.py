"""The pieces that the requests and answers of several resources share."""

from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field, SkipValidation, StringConstraints

from trex_core.spec import Spec
from trex_store.store import Sort

Item = TypeVar("Item")
NO_CONTROLS = r"^[^\x00-\x1f\x7f]*$"

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=NO_CONTROLS)
]
ServerPath = Annotated[str, StringConstraints(max_length=2000, pattern=NO_CONTROLS)]
Bytes = Annotated[int, Field(ge=0, le=2**53)]
AskedSpec = Annotated[
    SkipValidation[Spec | None], Field(description="Laid over the scan's own spec, field by field.")
]
UseReference = Annotated[
    bool, Field(description="False leaves the scan's reference out, to allow another grid.")
]
Limit = Annotated[int, Query(ge=1, le=500, description="Items on a page.")]
Offset = Annotated[int, Query(ge=0, le=2**31 - 1, description="Items to skip.")]
Search = Annotated[str, Query(max_length=200, pattern=NO_CONTROLS, description="Part of a name.")]
Sorted = Annotated[Sort, Query(description="A minus sorts downwards.")]
Everyones = Annotated[bool, Query(alias="all", description="For an admin: list every user's.")]


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Page(Answer, Generic[Item]):
    items: list[Item]
    total: int
    limit: int
    offset: int


class Renaming(Asked):
    name: Name


class Scan(Answer):
    id: str
    name: str
    owner: str
    created_at: datetime
    bytes: int
    """Disk use; 0 for a scan that is read in place from an import folder."""
    file_count: int
    has_reference: bool
    shape: list[int] | None
    """[view, row, column] or [view, column]; null if it takes a spec to tell."""
    spec: dict[str, Any]
    """The spec file that came with the scan, or else empty."""


class User(Answer):
    name: str
    admin: bool
    disabled: bool
    quota_bytes: int | None
    used_bytes: int
    created_at: datetime

"""The `TREX_*` environment variables."""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ByteSize,
    DirectoryPath,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from trex_core.spec.cuts import SHARED_WORK
from trex_store.errors import SetupError

_PREFIX = "TREX_"


def _plain_size(size: Any) -> Any:
    # Pydantic would read "1,5GB" as one byte.
    if isinstance(size, str) and not re.fullmatch(r"\s*[\d.]+\s*[A-Za-z]*\s*", size):
        raise ValueError("write a size such as 500GB or 1.5TB")
    return size


Size = Annotated[ByteSize, Field(ge=0, le=2**53), BeforeValidator(_plain_size)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    data_dir: Path = Path("trex-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    admin_token: SecretStr | None = None
    import_dirs: Annotated[list[DirectoryPath], NoDecode] = []
    export_dir: DirectoryPath | None = None
    export_format: str = Field("tiff", validate_default=False)
    expire_days: float | None = Field(None, ge=0)
    webhook_url: SecretStr | None = None
    watch_seconds: float = Field(15, gt=0)
    log_format: Literal["auto", "text", "json"] = "auto"

    default_quota: Size | None = None
    min_free_disk: Size = ByteSize(256 * 10**6)
    max_upload: Size = ByteSize(500 * 10**9)
    max_unpacked: Size = ByteSize(10**12)
    max_spec: Size = ByteSize(2 * 10**6)
    max_files: int = Field(100_000, ge=1)
    max_sweeps: int = Field(10_000, ge=1)
    max_queued: int = Field(1_000, ge=1)
    read_memory: Size | None = None
    read_seconds: float = Field(600, gt=0)
    upload_hours: float = Field(24, gt=0)

    worker_memory: Size | None = None
    cut_above: float = Field(SHARED_WORK, gt=0)
    lease_seconds: float = Field(15, ge=1)
    checkpoint_seconds: float = Field(10, ge=0)

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().resolve()

    @field_validator("import_dirs", mode="before")
    @classmethod
    def _split(cls, folders: Any) -> Any:
        if isinstance(folders, str):
            folders = [folder.strip() for folder in folders.split(os.pathsep) if folder.strip()]
        return [Path(folder).expanduser().resolve() for folder in folders]

    @field_validator("import_dirs")
    @classmethod
    def _distinct_names(cls, folders: list[Path], info: Any) -> list[Path]:
        if len({folder.name for folder in folders}) < len(folders):
            raise ValueError("users see each folder by its last name, so these must differ")
        data = info.data["data_dir"]
        for folder in folders:
            if data.is_relative_to(folder) or folder.is_relative_to(data):
                raise ValueError(f"{folder} overlaps the data directory, which holds everyone's scans")
        return folders

    @field_validator("export_dir")
    @classmethod
    def _apart(cls, folder: Path | None, info: Any) -> Path | None:
        folder = folder and folder.expanduser().resolve()
        for other in (info.data["data_dir"], *info.data.get("import_dirs", ())) if folder else ():
            if folder and (folder.is_relative_to(other) or other.is_relative_to(folder)):
                raise ValueError(f"overlaps {other}; choose a folder of its own")
        return folder

    @field_validator("export_format")
    @classmethod
    def _is_written(cls, name: str) -> str:
        from trex_core.io.writers import FORMATS

        if name not in FORMATS:
            raise ValueError(f"must be one of {', '.join(FORMATS)}")
        return name

    @field_validator("webhook_url")
    @classmethod
    def _http(cls, url: SecretStr | None) -> SecretStr | None:
        return _with_scheme(url, "https", "http")

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        return _with_scheme(url, "postgresql", "postgres", "postgresql+psycopg")

    @field_validator("broker_url")
    @classmethod
    def _redis(cls, url: SecretStr | None) -> SecretStr | None:
        return _with_scheme(url, "redis", "rediss", "redis+socket")

    @field_validator("admin_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        text = token.get_secret_value().strip() if token else ""
        if not (text.isascii() and text.isprintable()):
            raise ValueError("must be printable ASCII")
        return SecretStr(text) if text else None


def _with_scheme(url: SecretStr | None, *schemes: str) -> SecretStr | None:
    if url and url.get_secret_value().partition("://")[0] not in schemes:
        raise ValueError(f"must start with {schemes[0]}://")
    return url


def load_settings(data_dir: Path | None = None) -> Settings:
    """Read and check the environment. Errors never repeat a value, which may be a secret."""
    known = [_PREFIX + name.upper() for name in Settings.model_fields]
    for name in os.environ:
        if name.startswith(_PREFIX) and name not in known:
            for close in difflib.get_close_matches(name, known, n=1, cutoff=0.85):
                raise SetupError(f"{name} is not a setting; did you mean {close}?")
    try:
        return Settings(data_dir=data_dir) if data_dir else Settings()
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ")
        raise SetupError(f"{_PREFIX}{str(problem['loc'][0]).upper()}: {message}") from None

"""Settings from SOFTGROUND_* environment variables."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SOFTGROUND_", env_ignore_empty=True)

    data_dir: Path | None = None
    database_url: SecretStr | None = None
    admin_token: SecretStr | None = None
    public_url: str | None = None
    cors_origins: str = ""
    sweep_minutes: Annotated[float, Field(gt=0)] = 60.0
    max_upload_mb: Annotated[int, Field(gt=0)] = 1000
    log_format: Literal["text", "json"] = "text"
    backup_dir: Path | None = None
    backups_kept: Annotated[int, Field(ge=0)] = 7

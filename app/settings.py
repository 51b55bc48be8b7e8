"""The environment settings. Each is a field's name in capitals, after `RAILMEND_`."""

import os
from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import SetupError


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "railmend"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RAILMEND_", env_ignore_empty=True)

    database_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Field(default_factory=_default_data_dir)
    postgres_bin: Path | None = None

    def required_database_url(self) -> str:
        if self.database_url is None:
            raise SetupError(
                "Set RAILMEND_DATABASE_URL, as in postgresql://user:password@host/database. "
                "The URL of a running `railmend serve`'s private database is in the file "
                "database-url in its data folder."
            )
        return self.database_url

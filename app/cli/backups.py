"""`railmend backup` and `railmend restore`"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.data_dir import DataDir, settings_with


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="Where to write it.")], data_dir: DataDir = None
) -> None:
    """Copy the database that `serve` uses to a file. It may be running, or not."""
    from app.store.backups import back_up
    from app.store.reaching import service_url

    settings = settings_with(data_dir)
    with service_url(settings, may_be_new=False) as url:
        back_up(url, file, settings.postgres_bin)
    print(f"The database has been copied to {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="Made by `railmend backup`.")],
    data_dir: DataDir = None,
) -> None:
    """Load a backup into a new data folder, or into the empty database at RAILMEND_DATABASE_URL."""
    from app.store import backups
    from app.store.reaching import service_url

    settings = settings_with(data_dir)
    with service_url(settings, may_be_new=True) as url:
        backups.restore(url, file, settings.postgres_bin)
    print("The backup has been restored. `railmend serve` will migrate it if need be, and run its open jobs.")

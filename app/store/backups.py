"""Backups, as Postgres's own archives: what `pg_dump --format=custom` writes and `pg_restore` reads."""

import os
import subprocess
import tempfile
from pathlib import Path

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.errors import SetupError
from app.store.database import cause_of, conninfo
from app.store.installations import find_client


def back_up(database_url: str, file: Path, bin_dir: Path | None) -> None:
    """One moment of a database that may be in use. The file appears whole or not at all, and is private."""
    major, is_ours = _survey(database_url)
    if not is_ours:
        raise SetupError("The database holds no railmend tables, so there is nothing to back up.")
    pg_dump = find_client("pg_dump", major, bin_dir)
    try:
        with tempfile.TemporaryDirectory(prefix=".railmend-", dir=file.absolute().parent) as folder:
            draft = Path(folder, "backup")
            draft.touch(0o600)
            _run(pg_dump, database_url, "--format=custom", f"--file={draft}")
            draft.replace(file)
    except OSError as error:
        raise SetupError(f"{file} cannot be written: {error.strerror}.") from None


def restore(database_url: str, file: Path, bin_dir: Path | None) -> None:
    """All or nothing, and never over anything."""
    major, is_ours = _survey(database_url)
    if is_ours:
        raise SetupError(
            "The database is already in use by railmend, and a restore replaces nothing. "
            "Give a new --data-dir, or name an empty database in RAILMEND_DATABASE_URL."
        )
    options = "--single-transaction", "--no-owner", "--no-privileges"
    _run(find_client("pg_restore", major, bin_dir), database_url, *options, str(file.absolute()))


def _survey(database_url: str) -> tuple[int, bool]:
    """The server's major version, and whether railmend has its tables there."""
    try:
        with psycopg.connect(conninfo(database_url)) as connection:
            found = connection.execute("SELECT to_regclass('alembic_version') IS NOT NULL").fetchone()
            return connection.info.server_version // 10_000, found == (True,)
    except psycopg.OperationalError as error:
        raise SetupError(f"The database cannot be used: {cause_of(error)}") from None


def _run(program: Path, database_url: str, *arguments: str) -> None:
    settings = {name: str(value) for name, value in conninfo_to_dict(conninfo(database_url)).items()}
    # Every user of the machine can read a command line.
    secret = {"PGPASSWORD": settings.pop("password")} if "password" in settings else {}
    command = [str(program), "--no-password", f"--dbname={make_conninfo('', **settings)}", *arguments]
    ran = subprocess.run(command, env=os.environ | secret, capture_output=True, check=False)
    if ran.returncode != 0:
        raise SetupError(f"Nothing was changed. {ran.stderr.decode(errors='replace').strip()[-2000:]}")

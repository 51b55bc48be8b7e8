"""`railmend import`"""

import gc
import json
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from app.cli.exits import Refused
from app.cli.files import STANDARD, Output, name_of
from app.formats.timetables import limits
from app.formats.timetables.choices import read_choices
from app.formats.timetables.importer import import_timetable
from app.formats.timetables.report import Unreadable
from app.formats.timetables.sources import Source, worth_opening

_SHOWN_A_TOPIC = 5
_MAX_ENTRIES = 50 * limits.MAX_FILES  # of a folder, whether worth opening or not


def import_files(
    paths: Sequence[Path],
    stations: Path | None,
    realtime: Path | None,
    output_path: Path | None,
    report_path: Path | None,
    **flags: Any,
) -> None:
    opener = _Opener()
    files = [source for path in paths for source in opener.sources(path)]
    companions = [opener.file(path) if path else None for path in (stations, realtime)]
    output, report = Output(output_path, opener.paths), Output(report_path, opener.paths, "--report")
    if output_path and report_path and output_path.resolve() == report_path.resolve():
        raise Refused("--output and --report name the same file.")
    gc.disable()  # an import makes no cycles to speak of, and looking for them takes a quarter of its time
    try:
        imported = import_timetable(files, read_choices(**flags), *companions)
    except Unreadable as error:
        raise Refused("\n  ".join(error.messages)) from None
    finally:
        gc.enable()
    output.write(json.dumps(imported.scenario, ensure_ascii=False, separators=(",", ":")).encode())
    if report_path:
        as_text = report_path.suffix.lower() == ".txt"
        report.write((imported.report.as_text() if as_text else imported.report.model_dump_json()).encode())
    stream = sys.stderr if sys.stderr in (output.summary_stream, report.summary_stream) else sys.stdout
    print(imported.report.as_text(_SHOWN_A_TOPIC), file=stream)
    if output_path is None:
        print("\nNothing was saved: add --output FILE for the scenario.", file=stream)


class _Opener:
    """Holds all the files of an import to one limit."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._room = limits.MAX_FILE_BYTES

    def sources(self, path: Path) -> Iterator[Source]:
        try:
            if not path.is_dir():
                yield self.file(path)
                return
            entries = sorted(islice(path.rglob("*"), _MAX_ENTRIES + 1))
            if len(entries) > _MAX_ENTRIES:
                raise Refused(
                    f"{name_of(path)} holds more than {_MAX_ENTRIES:,} files. Name those that are meant."
                )
            for entry in entries:
                if worth_opening(entry.relative_to(path).as_posix()) and entry.is_file():
                    yield self.file(entry, named=False)
        except OSError as error:
            raise Refused(f"{name_of(path)} cannot be read: {error.strerror}.") from None

    def file(self, path: Path, *, named: bool = True) -> Source:
        self.paths.append(path)
        name = "standard input" if path == STANDARD else path.as_posix().encode(errors="replace").decode()
        return (
            Source.of(name, self._read(path))
            if named
            else Source(name, partial(self._read, path), named=False)
        )

    def _read(self, path: Path) -> bytes:
        try:
            with sys.stdin.buffer if path == STANDARD else path.open("rb") as stream:
                data = stream.read(self._room + 1)
        except OSError as error:
            raise Refused(f"{name_of(path)} cannot be read: {error.strerror}.") from None
        self._room -= len(data)
        if self._room < 0:
            raise Refused(
                f"With {name_of(path)}, the files are over {limits.MAX_FILE_BYTES // limits.MIB} MiB."
            )
        return data

"""What an import tells its user: the notes that it takes on the way, and the ways in which it gives up."""

from collections import Counter
from typing import Literal

from pydantic import BaseModel, Field

from solvers.railway.faults import printable

Kind = Literal["read", "assumed", "estimated", "mended", "left_out"]

MAX_NOTES_A_TOPIC = 1000
_HEADINGS: dict[Kind, str] = {
    "read": "Read",
    "assumed": "Assumed",
    "estimated": "Estimated from the timetable, since nobody stated it (--rule NAME=VALUE states one)",
    "mended": "Mended",
    "left_out": "Left out",
}


class Unreadable(Exception):
    """The import cannot go on. Each message names the place and the cause."""

    def __init__(self, *messages: str) -> None:
        self.messages = [printable(message, 1500) for message in messages]
        super().__init__("\n".join(self.messages))


class TooMuch(Unreadable):
    """A limit on size is passed."""


class BadValue(Exception):
    """One value cannot be read. Whoever catches this knows the place."""


class BadTrain(Exception):
    """One train cannot be used; the others can."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(cause)
        self.place, self.cause = place, cause


class ImportNote(BaseModel):
    kind: Kind
    topic: str = Field(description="A short name that notes of one sort share, such as `train`.")
    text: str
    place: str | None = Field(description="The file and the row.")
    train: str | None
    fault: bool = Field(description="Whether the input is at fault. A strict import refuses these.")


class InterpolatedCall(BaseModel):
    train: str
    station: str
    visit: int = Field(description="Which of the train's calls at this station, from 1.")


class ImportReport(BaseModel):
    """What was read, assumed, estimated, mended and left out."""

    num_trains: int
    num_trains_left_out: int = Field(description="For a fault of their own.")
    num_stations: int
    num_segments: int
    num_calls: int
    num_conflicts: int = Field(description="Of the scenario as imported; a solve resolves the open ones.")
    notes: list[ImportNote] = Field(description=f"At most {MAX_NOTES_A_TOPIC} on each topic.")
    estimated_rules: list[str] = Field(description="The rules whose values nobody stated.")
    interpolated: list[InterpolatedCall] = Field(description="The calls whose times no file gives.")

    def as_text(self, most_a_topic: int = MAX_NOTES_A_TOPIC) -> str:
        lines = [
            f"Imported {counted(self.num_trains, 'train')} with {counted(self.num_calls, 'call')}, on "
            f"{counted(self.num_stations, 'station')} and {counted(self.num_segments, 'segment')}."
        ]
        for kind, heading in _HEADINGS.items():
            topics: dict[str, list[ImportNote]] = {}
            for note in self.notes:
                if note.kind == kind:
                    topics.setdefault(note.topic, []).append(note)
            lines += ["", f"{heading}:"] * bool(topics)
            for notes in topics.values():
                most = 4 * most_a_topic if kind == "read" else most_a_topic
                lines += [f"  {placed(note)}" for note in notes[:most]]
                if len(notes) > most:
                    lines.append(f"  ... and {len(notes) - most} more like it; --report lists them.")
        verdict = "The timetable has no conflicts."
        if self.num_conflicts:
            verdict = (
                f"The timetable has {counted(self.num_conflicts, 'conflict')}: "
                "`railmend check` lists them, and `railmend solve` resolves them."
            )
        return "\n".join([*lines, "", verdict])


def placed(note: ImportNote) -> str:
    return f"{note.place}: {note.text}" if note.place else note.text


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


class Notes:
    def __init__(self) -> None:
        self.all: list[ImportNote] = []
        self.counts: Counter[tuple[Kind, str]] = Counter()

    def add(
        self,
        kind: Kind,
        topic: str,
        text: str,
        place: str | None = None,
        train: str | None = None,
        *,
        fault: bool = False,
    ) -> None:
        self.counts[kind, topic] += 1
        if self.counts[kind, topic] <= MAX_NOTES_A_TOPIC:
            text, place = printable(text, 1000), place and printable(place, 500)
            self.all.append(
                ImportNote(kind=kind, topic=topic, text=text, place=place, train=train, fault=fault)
            )

    def fault(self, topic: str, text: str, place: str | None, train: str | None = None) -> None:
        self.add("left_out", topic, text, place, train, fault=True)

    def bad_train(self, train: str | None, error: BadTrain) -> None:
        self.fault("train", f"{f'Train {train}' if train else 'A train'}: {error.cause}.", error.place, train)

    def faults(self) -> list[str]:
        return [placed(note) for note in self.all if note.fault]

"""A section as its clients see it. Dashboards poll, so each state is written and compressed only once."""

import hashlib
from dataclasses import dataclass
from datetime import UTC
from functools import cached_property
from typing import Any
from uuid import UUID

from sqlalchemy import Engine

from app.desk.answers import Proposal, Section, SectionSummary
from app.desk.desk import Desk, no_such_section, reading
from app.desk.kept import Kept, Opening
from app.store import proposals
from app.store.jobs import OPEN
from app.store.proposals import Glance


@dataclass(frozen=True)
class View:
    tag: str
    rest: bytes  # of the document, after its plan in force
    opening: Opening
    last_entry: int
    open_jobs: tuple[UUID, ...]  # whose progress would change it

    @property
    def without_plan(self) -> bytes:
        return b'{"plan_in_force":null,' + self.rest

    @property
    def whole(self) -> bytes:
        return self.opening.text + self.rest

    @cached_property
    def packed(self) -> bytes:
        return self.opening.packed_with(self.rest)


_views: Kept[View] = Kept(64)  # the latest of each section


def tag_of(engine: Engine, section_id: UUID) -> str:
    """Changes whenever the section's document does. It costs one small query."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        return _tag(section_id, proposals.glance(connection, section_id))


def view_of(engine: Engine, section_id: UUID, tag: str | None = None) -> View:
    """As of `tag`, or later."""
    view = _views.find(section_id)
    if view is not None and view.tag == (tag or tag_of(engine, section_id)):
        return view
    with reading(engine, section_id) as desk:
        glance = proposals.glance(desk.connection, section_id)
        assert glance is not None
        section = _section(desk, glance)
        text = section.model_dump_json(exclude_unset=True, exclude={"plan_in_force"}).encode()
        shown = glance.job_id if glance.status in OPEN else None
        open_jobs = tuple(job for job in (shown, section.next_job_id) if job)
        view = View(_tag(section_id, glance), text[1:], desk.plan.opening, desk.last_entry, open_jobs)
    return _views.put(section_id, view)


def summary_of(desk: Desk) -> SectionSummary:
    facts: dict[str, Any] = {n: getattr(desk.state, n) for n in ("name", "date", "timezone", "num_trains")}
    created_at = desk.row.created_at.astimezone(UTC)
    return SectionSummary(id=desk.id, revision=desk.revision, now=desk.now, created_at=created_at, **facts)


def _tag(section_id: UUID, glance: Glance | None) -> str:
    if glance is None:
        raise no_such_section(section_id)
    return hashlib.blake2b(f"{section_id} {glance}".encode(), digest_size=12).hexdigest()


def _section(desk: Desk, glance: Glance) -> Section:
    state = desk.state
    always_shown = {name: getattr(state.options, name) for name in ("tolerance_s", "lead_s")}
    has_next = glance.newest_id != glance.job_id and glance.newest_status in OPEN
    return Section(
        **dict(summary_of(desk)),
        options=state.options.model_copy(update=always_shown),
        actuals_complete=state.actuals_complete,
        disruptions=state.disruptions,
        locks=state.locks,
        proposal=_proposal(desk, glance),
        next_job_id=glance.newest_id if has_next else None,
        accepted=state.accepted,
        last_entry=desk.last_entry,
        plan_in_force=None,
    )


def _proposal(desk: Desk, glance: Glance) -> Proposal | None:
    is_of_last_timetable = glance.revision != desk.revision and desk.state.accepted is None
    if glance.job_id is None or is_of_last_timetable:
        return None
    explanation, objective = glance.explanation or {}, (glance.summary or {}).get("objective")
    return Proposal(
        job_id=glance.job_id,
        revision=glance.revision,
        status=glance.status,
        reason=glance.reason,
        detail=explanation.get("detail"),
        locks=explanation.get("locks", []),
        objective=objective,
        num_points=(glance.summary or {}).get("num_points"),
        acceptable=objective is not None and glance.revision == desk.revision,
    )

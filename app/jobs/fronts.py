"""The fronts that jobs have stored."""

from uuid import UUID

from sqlalchemy import Engine

from app.jobs.kept_open import kept_open
from app.jobs.scenarios import posted_scenario, scenario_of
from app.store import documents
from solvers.railway.front import OpenFront, StoredFront


class Fronts:
    """Keeps the last few open, since a dispatcher looks at point after point. An ended job never changes."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.open = kept_open(self._load)

    def _load(self, job_id: UUID) -> OpenFront:
        with self._engine.connect() as connection:
            points = documents.require(connection, job_id, documents.POINTS)
        return OpenFront(StoredFront.from_bytes(points), scenario_of(self._engine, job_id))


def asks_for_front(engine: Engine, job_id: UUID) -> bool:
    match posted_scenario(engine, job_id):
        case {"options": {"front": [_, *_]}}:
            return True
    return False

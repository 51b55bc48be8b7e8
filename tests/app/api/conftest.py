import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app


@pytest.fixture
def client(database_url):
    """The API on a migrated database, with no worker."""
    with TestClient(create_app(database_url)) as client:
        yield client

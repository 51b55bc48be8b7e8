"""Reading a request that has only a shape to check."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from solvers.railway.faults import InvalidInput, faults_of
from solvers.railway.sizes import validated

Model = TypeVar("Model", bound=BaseModel)


def parse_as(model: type[Model], document: object) -> Model:
    """Raises `InvalidInput` with every fault of shape."""
    try:
        return validated(model, document)
    except ValidationError as error:
        raise InvalidInput(faults_of(error, document)) from None

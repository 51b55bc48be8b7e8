"""Whole answers for the OpenAPI document, as the service gave them for the example `overtake`."""

import json
from pathlib import Path
from typing import Any


def add_answer_examples(schema: dict[str, Any]) -> None:
    answers = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    for operations in schema["paths"].values():
        for operation in operations.values():
            if answer := answers.get(operation["operationId"]):
                success = operation["responses"][min(operation["responses"])]
                success["content"]["application/json"]["example"] = answer

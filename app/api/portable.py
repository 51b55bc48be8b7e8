"""Mends what FastAPI writes into the OpenAPI document that a client generator cannot use."""

import json
from typing import Any

SCHEMAS = "#/components/schemas/"


def make_portable(schema: dict[str, Any]) -> None:
    _join_scenarios(schema)
    # Generators name a class after its title, and drop the second of two with the same one.
    for name, model in schema["components"]["schemas"].items():
        if name.endswith(("-Input", "-Output")):
            model["title"] = name.replace("-", "")
    # They parse a response by its first media type alone, so where there are others that must not be JSON.
    for operations in schema["paths"].values():
        for operation in operations.values():
            for response in operation["responses"].values():
                if "application/json" in (content := response.get("content", {})):
                    content["application/json"] = content.pop("application/json")


def _join_scenarios(schema: dict[str, Any]) -> None:
    """A scenario that the service gives is one that it takes, so a client should have one class for both."""
    models = schema["components"]["schemas"]
    if models.pop("Scenario-Output", None):
        models["Scenario"] = models.pop("Scenario-Input")
        schema["components"]["schemas"] = dict(sorted(models.items()))
        text = json.dumps(schema)
        for variant in "Input", "Output":
            text = text.replace(f'"{SCHEMAS}Scenario-{variant}"', f'"{SCHEMAS}Scenario"')
        schema.update(json.loads(text))

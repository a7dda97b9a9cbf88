"""The JSON Schema of scenario files."""

from typing import Any

from .scenario import Scenario


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, with the short forms of laws, choices and records."""
    schema = Scenario.model_json_schema()
    names = {"type": "array", "items": {"type": "string"}, "minItems": 1}
    short: dict[str, list[Any]] = {
        "Law": [{"type": "string"}, {"type": "number", "minimum": 0}],
        "Choice": [{"type": "string"}, names],
        "Records": [{"type": "string"}, names],
        "Retry": [{"const": False}],
    }
    for name, forms in short.items():
        schema["$defs"][name] = {"anyOf": [*forms, schema["$defs"][name]]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}

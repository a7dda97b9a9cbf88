"""The third step of loading: a document becomes a `Scenario`, or its first fault is put into words."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..basics.errors import ScenarioError, key_path, quoted
from .document import Document
from .fields import KeyProblem
from .scenario import Scenario

_EXAMPLES = {
    "groups": "a [groups] table with, say, final = { trunks = 20 }",
    "traffic": "a table such as [traffic.calls] with a load and a route",
    "route": 'the groups in hunting order, such as route = ["direct", "final"]',
    "trunks": "the number of trunks, such as trunks = 20",
}
_SHAPES = {"tuple_type": "a list in [square brackets]", "dict_type": "a table", "string_type": "text in quotes"}


def check(document: Document) -> Scenario:
    try:
        return Scenario.model_validate(document.keys, context=document)
    except ValidationError as error:
        raise ScenarioError(f"{document.source}: {explain(error)}") from None


def explain(error: ValidationError) -> str:
    """The first fault that pydantic found, as "key: what is wrong; what to do"."""
    fault = error.errors(include_url=False)[0]
    path = fault["loc"]
    message = _in_words(fault, key=str(path[-1]) if path else "")
    if isinstance(cause := fault.get("ctx", {}).get("error"), KeyProblem):
        path += cause.path
    return f"{key_path(*path)}: {message}" if path else message


def _in_words(fault: Mapping[str, Any], key: str) -> str:
    kind = fault["type"]
    context = fault.get("ctx", {})
    example = _EXAMPLES.get(key)
    if "error" in context:  # one of our own checks, which words its own message
        return str(context["error"])
    if kind == "missing":
        return f"missing; give {example or 'it a value'}"
    if kind == "too_short":
        return f"is empty; give {example or 'it a value'}"
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']:,} entries; use fewer"
    if kind not in _SHAPES:
        return f"{fault['msg'].lower()}, not {quoted(fault['input'])}"
    message = f"expected {_SHAPES[kind]}, not {quoted(fault['input'])}"
    if example and key != "trunks":  # the `trunks` that must be a list are a choice's, and the example is a group's
        message += f"; give {example}"
    return message

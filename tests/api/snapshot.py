"""The API's contract as it is released. `python -m tests.api.snapshot` writes it again."""

import json
from pathlib import Path

from app.api.main import create_app
from app.settings import Settings

SNAPSHOT = Path(__file__).with_name("openapi.json")
_PROSE = {"description", "examples", "example", "info", "summary", "tags", "title"}


def released():
    return json.loads(SNAPSHOT.read_text())


def without_prose(node, keys_are_names=False):
    """The parts of an OpenAPI schema that a program can depend on."""
    if isinstance(node, list):
        return [without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: without_prose(value, key == "properties" and not keys_are_names)
        for key, value in node.items()
        if keys_are_names or key not in _PROSE
    }


def terms(node, place=""):
    """A schema as a set of lines, such as `/components/schemas/Slice/required = "strikes"`."""
    if isinstance(node, dict) and node:
        return {term for key, value in node.items() for term in terms(value, f"{place}/{key}")}
    if isinstance(node, list) and node:
        # Order counts in a default or a tuple, and not among names, choices or parameters.
        ordered = place.endswith(("/default", "/prefixItems"))
        return {
            term
            for index, item in enumerate(node)
            for term in terms(item, f"{place}/{index}" if ordered else place + _name_of(item))
        }
    return {f"{place} = {json.dumps(node)}"}


def _name_of(item):
    return f"/{item['name']}" if isinstance(item, dict) and "name" in item else ""


if __name__ == "__main__":
    contract = without_prose(create_app(Settings()).openapi())
    SNAPSHOT.write_text(json.dumps(contract, indent=1, sort_keys=True) + "\n")

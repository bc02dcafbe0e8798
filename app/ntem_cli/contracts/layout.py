"""JSON that is short enough to review, and whose differences fall on few lines."""

import json
from collections.abc import Collection
from typing import Any

WIDTH = 200
NAMED_BY_USERS = ("properties", "$defs", "schemas")
LITERALS = ("default", "const", "enum")


def render(document: Any, flat_below: int = 6) -> str:
    """Whatever is short, or lies deeper than `flat_below`, goes on one line.

    >>> print(render({"a": [1, 2], "b": "x" * 200}).replace("x" * 200, "..."), end="")
    {
     "a": [1, 2],
     "b": "..."
    }
    """

    def lay_out(value: Any, depth: int) -> str:
        line = json.dumps(value, ensure_ascii=False)
        if len(line) <= WIDTH or depth >= flat_below or not isinstance(value, dict):
            return line
        indent = "\n" + " " * depth
        members = (f"{indent} {json.dumps(k)}: {lay_out(v, depth + 1)}" for k, v in value.items())
        return f"{{{','.join(members)}{indent}}}"

    return lay_out(document, 0) + "\n"


def without(keywords: Collection[str], value: Any) -> Any:
    """A document less some keywords. A property that happens to have such a name stays.

    >>> without({"title"}, {"title": "Report", "properties": {"title": {"title": "Title"}}})
    {'properties': {'title': {}}}
    """
    if isinstance(value, list):
        return [without(keywords, each) for each in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, member in value.items():
        if key in NAMED_BY_USERS:
            kept[key] = {name: without(keywords, each) for name, each in member.items()}
        elif key not in keywords:
            kept[key] = member if key in LITERALS else without(keywords, member)
    return kept

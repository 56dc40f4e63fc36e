"""Reads docstrings in the NumPy, Google and Sphinx styles."""

import itertools
import re

_PARAMETERS = r"(?:Other |Keyword )?(?:Parameters|Params|Arguments|Args)"
_HEADING = re.compile(rf"({_PARAMETERS}|Returns?|Yields?|Raises|Examples?|Notes?|See Also|Attributes|Warnings?):?")
_SPHINX = re.compile(r":param\s+(?:[^:]*\s)?(\w+):(.*)")
_NUMPY = re.compile(r"(\w+)\s*(?::.*)?()")
_GOOGLE = re.compile(r"(\w+)\s*(?:\(.*?\))?\s*:(.*)")


def parse(docstring: str) -> tuple[str, dict[str, str]]:
    """The description, and the text of each parameter."""
    lines = docstring.splitlines()
    description = itertools.takewhile(lambda line: not _HEADING.fullmatch(line) and not line.startswith(":"), lines)
    texts = _entries(lines, _SPHINX)
    for index, line in enumerate(lines):
        if re.fullmatch(rf"{_PARAMETERS}:?", line):
            body = list(itertools.takewhile(lambda later: not _HEADING.fullmatch(later), lines[index + 1 :]))
            underlined = bool(body) and body[0].startswith("--")
            texts |= _entries(body[1:], _NUMPY) if underlined else _entries(body, _GOOGLE)
    return "\n".join(description).strip(), texts


def _entries(lines: list[str], start: re.Pattern) -> dict[str, str]:
    """An entry goes on for as long as its lines are indented further."""
    texts: dict[str, str] = {}
    name, depth = None, 0
    for line in filter(str.strip, lines):
        indent = len(line) - len(line.lstrip())
        if name and indent > depth:
            texts[name] = f"{texts[name]} {line.strip()}".strip()
        elif match := start.fullmatch(line.strip()):
            name, depth = match[1], indent
            texts[name] = match[2].strip()
        else:
            name = None
    return texts

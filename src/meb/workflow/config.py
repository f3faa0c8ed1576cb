"""Checking a config before any job starts, with messages that name the key."""

import difflib
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from meb.errors import InputError

Config = dict[str, Any]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "none": None}
_TYPES = {
    "integer": "a whole number",
    "number": "a number",
    "array": "a list",
    "object": "a section of keys",
    "boolean": "true or false",
    "string": "text",
    "null": "null",
}
_BOUNDS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "above",
    "exclusiveMaximum": "below",
}


def check_config(config: Config, schema_file: Path, files: Iterable[str | Path] = ()) -> Config:
    """Return the merged `config` with its numbers as numbers; `files` are those it came from."""
    for file in files:
        _refuse_repeated_keys(yaml.compose(Path(file).read_bytes(), yaml.SafeLoader), file)
    schema = yaml.safe_load(schema_file.read_bytes())
    typed = _typed(config, schema, "")
    errors = sorted(Draft202012Validator(schema).iter_errors(typed), key=lambda e: e.json_path)
    if errors:
        raise InputError("\n".join(map(_explain, errors)))
    return typed


def unknown(key: str, known: Iterable[str], place: str) -> str:
    """Return the message for a key or name that `place` does not have."""
    choices = sorted(known)
    close = difflib.get_close_matches(str(key), choices, n=1)
    hint = f"Did you mean {close[0]}?" if close else f"The choices are {', '.join(choices)}."
    return f"{place}{key} is not known. {hint}"


def _refuse_repeated_keys(node: Any, file: str | Path) -> None:
    """YAML would keep the last in silence."""
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"{file}, line {line}: {key.value} is set twice. Remove one.")
            seen.add(str(key.value))
            _refuse_repeated_keys(value, file)


def _typed(value: Any, schema: Any, key: str) -> Any:
    """YAML reads 1e5 as text, and --config makes text of everything nested."""
    schema = schema if isinstance(schema, dict) else {}
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {
            str(k): _typed(v, known.get(k, other), f"{key}.{k}".lstrip("."))
            for k, v in value.items()
        }
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items"), key) for item in value]
    types = schema.get("type", [])
    if types == "string" or types == ["string", "object"]:
        return value if value is None else str(value)
    if isinstance(value, str) and ("string" not in types or "number" in types):
        word = value.strip()
        value = float(word) if _NUMBER.fullmatch(word) else _WORDS.get(word.lower(), value)
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"{key} is {value}. It must be a finite number.")
        return int(value) if value.is_integer() else value  # So that 5 and 5.0 are one task.
    return value if isinstance(value, str | int | None) else str(value)


def _explain(error: ValidationError) -> str:
    key, rule, value = (
        error.json_path.removeprefix("$").lstrip("."),
        error.validator_value,
        error.instance,
    )
    prefix = f"{key}." if key else ""
    match error.validator:
        case "additionalProperties":
            known = error.schema["properties"]
            return "\n".join(unknown(k, known, prefix) for k in value if k not in known)
        case "required":
            return " ".join(f"{prefix}{k} is missing." for k in rule if k not in value)
        case "type":
            wanted = " or ".join(
                _TYPES[name] for name in ([rule] if isinstance(rule, str) else rule)
            )
        case "enum":
            wanted = "one of " + ", ".join(rule)
        case "pattern":
            wanted = error.schema["title"]
        case "minItems":
            wanted = f"a list of {rule} or more"
        case "uniqueItems":
            wanted = "a list with nothing twice"
        case bound:
            wanted = f"{_BOUNDS[str(bound)]} {rule}"
    return f"{key} is {value!r}. It must be {wanted}."

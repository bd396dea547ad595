"""Validation of the config, with messages that name the key."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from treevidence.errors import InputError


def validated(config: dict[str, Any], schema_file: Path) -> dict[str, Any]:
    """Return a checked copy, without the keys that were left empty."""
    schema = yaml.safe_load(schema_file.read_bytes())
    validator = Draft202012Validator(schema)
    config = _plain(config)
    for error in list(validator.iter_errors(config)):
        _convert_text(config, error)
    # A key with a bad value also counts as unknown in the object around it: report the inmost.
    if errors := list(validator.iter_errors(config)):
        raise InputError(_describe(max(errors, key=lambda error: len(error.path)), schema))
    return config


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    choices = list(known)
    return InputError(
        f"config: unknown {kind} {name!r}.{_hint(name, choices)} "
        f"The {kind}s are {', '.join(choices)}"
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    return value


def _convert_text(config: dict[str, Any], error: ValidationError) -> None:
    """Inside braces `--config` leaves every value as text, and YAML does so with `1e6`."""
    if error.validator != "type" or not isinstance(error.instance, str):
        return
    *parents, key = error.path
    holder: Any = config
    for parent in parents:
        holder = holder[parent]
    allowed, text = str(error.validator_value), error.instance.lower()
    if "boolean" in allowed and text in {"true", "false"}:
        holder[key] = text == "true"
    elif re.search("integer|number", allowed) and re.fullmatch(r"[\d.]+(e[-+]?\d+)?", text):
        holder[key] = float(text) if text.count(".") < 2 and text.strip(".") else error.instance


def _describe(error: ValidationError, schema: dict[str, Any]) -> str:
    place = ".".join(map(str, error.path))
    message = error.message
    if error.validator in {"additionalProperties", "unevaluatedProperties"}:
        key = re.findall(r"'(.*?)'", message)[0]
        message = f"unknown key {key!r}.{_hint(key, set(_keys(schema)) - {key})}"
    elif error.validator == "pattern" and isinstance(error.schema, dict):
        message = f"{error.instance!r} cannot be a name; use {error.schema['title']}"
    where = f"config, at {place}" if place else "config"
    return f"{where}: {message.rstrip('.')} (docs/workflow.md lists the keys)"


def _keys(schema: Any) -> Iterator[str]:
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        for part in schema.values():
            yield from _keys(part)


def _hint(name: str, choices: Iterable[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(name.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]}?" if near else ""

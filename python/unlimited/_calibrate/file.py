# SPDX-License-Identifier: GPL-3.0-or-later
"""A calibration's fields as the JSON file that docs/calibration-file.md describes."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from .._files.model import FileError
from .._files.staging import Staging

_FORMAT, _VERSION = "gr-unlimited calibration", 2
# The keys that version 2 added. A calibration with none of them is written as version 1.
_ADDED = ("scatter", "extent", "pole_uncertainty")
# Far above any calibration, so that a recording named by mistake is not read into memory.
_MOST_BYTES = 16 << 20
# No converter has larger values, and single precision holds none much larger.
_LARGEST = 2e30
# How far a response may begin from 0 and end from 1.
_END_TOLERANCE = 0.01


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= _LARGEST


def _whole(value: Any) -> bool:
    return type(value) is int and abs(value) < 2**31


def _pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_number, value))


def _list_of(check: Callable[[Any], bool], value: Any) -> bool:
    return isinstance(value, list) and len(value) > 0 and all(map(check, value))


def _rises(value: Any) -> bool:
    return _list_of(_number, value) and max(abs(value[0]), abs(value[-1] - 1)) <= _END_TOLERANCE


def _rules(stored: Mapping[str, Any]) -> dict[str, tuple[str, Callable[[Any], bool]]]:
    """For each key, in the file's order, what its value must be: in words and as a test."""

    def optional(words: str, check: Callable[[Any], bool]) -> tuple[str, Callable[[Any], bool]]:
        return f"null or {words}", lambda value: value is None or check(value)

    def beside(key: str, words: str, check: Callable[[Any], bool]) -> Any:
        if stored.get(key) is None:
            return f'null, as "{key}" is', lambda value: value is None
        return words, check

    def is_mode(value: Any) -> bool:
        return _list_of(_number, value) and len(value) == len(stored["response"] or [])

    kind, amplitude = ("number", _number) if stored.get("iq_gain") is None else ("pair", _pair)
    return {
        "samp_rate": optional("a number above 0", lambda value: _number(value) and value > 0),
        "step": ("a number above 0", lambda value: _number(value) and value > 0),
        "uncertainty": ("a number from 0 up", lambda value: _number(value) and value >= 0),
        "iq_gain": optional("a number above -1", lambda value: _number(value) and value > -1),
        "centre": (f"a {kind}", amplitude),
        "noise_rms": ("a number from 0 up", lambda value: _number(value) and value >= 0),
        "pole": optional("above 0 and at most 1", lambda value: _number(value) and 0 < value <= 1),
        "advice": ("text", lambda value: isinstance(value, str)),
        "level_errors": optional(f"a list of {kind}s", lambda value: _list_of(amplitude, value)),
        "first_level": beside("level_errors", "a whole number", _whole),
        "response": optional("a list of numbers that runs from 0 to 1", _rises),
        "response_density": beside(
            "response", "a whole number above 0", lambda value: _whole(value) and value > 0
        ),
        "response_lead": beside("response", "a number", _number),
        "scatter": optional(
            'a list of lists of numbers, each as long as "response"',
            lambda value: _list_of(is_mode, value),
        ),
        "extent": optional("a number above 0", lambda value: _number(value) and value > 0),
        "pole_uncertainty": optional(
            "a number from 0 to 1", lambda value: _number(value) and 0 <= value <= 1
        ),
    }


def _fields(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The checked fields of a parsed file."""
    fields = {}
    for key, (words, check) in _rules(stored).items():
        if key in _ADDED and stored["version"] < 2:
            continue
        if key not in stored:
            raise ValueError(f'"{key}" is missing')
        if not check(stored[key]):
            raise ValueError(f'"{key}" must be {words}')
        fields[key] = stored[key]
    if fields["iq_gain"] is not None:
        fields["centre"] = complex(*fields["centre"])
        fields["level_errors"] = [complex(*pair) for pair in fields["level_errors"] or []]
    return fields


def _plain(value: Any) -> Any:
    return [value.real, value.imag] if np.iscomplexobj(value) else value.item()


def encode(fields: Mapping[str, Any]) -> bytes:
    """The file's contents, with a key on each line."""
    version = _VERSION if any(fields[key] is not None for key in _ADDED) else 1
    keys = [key for key in _rules(fields) if version > 1 or key not in _ADDED]
    stored = {"format": _FORMAT, "version": version} | {key: fields[key] for key in keys}
    lines = (f'  "{key}": {json.dumps(value, default=_plain)}' for key, value in stored.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    try:
        _fields(json.loads(text))
    except ValueError as error:
        raise ValueError(f"the calibration cannot be saved: {error}") from None
    return text.encode()


def write(name: str, contents: bytes) -> None:
    with closing(Staging([])) as staging:
        try:
            staging.open(name).write(contents)
            staging.commit()
        except FileError as error:
            raise OSError(f"cannot save {name}: {error}") from None


def _decode(contents: bytes) -> dict[str, Any]:
    try:
        stored = json.loads(contents)
    except (ValueError, RecursionError) as error:
        if _FORMAT.encode() in contents:
            raise ValueError(f"is damaged: its JSON is cut short or invalid ({error})") from None
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
        raise ValueError("is not a calibration file, or is damaged; calibrate can save a new one")
    version = stored.get("version", 0)
    if not _whole(version) or version < 1:
        raise ValueError('is damaged: "version" must be a whole number above 0')
    if version > _VERSION:
        raise ValueError(
            f"is a calibration file of version {version}, and this gr-unlimited reads up to "
            f"version {_VERSION}: upgrade it, or calibrate again"
        )
    try:
        return _fields(stored)
    except ValueError as error:
        raise ValueError(f"is damaged: {error}") from None


def read(name: str) -> dict[str, Any]:
    with Path(name).open("rb") as source:
        contents = source.read(_MOST_BYTES)
    try:
        return _decode(contents)
    except ValueError as error:
        raise ValueError(f"{name} {error}") from None

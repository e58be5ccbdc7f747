"""Checks a config against the schema, fills in its defaults, and finds its files."""

import copy
import difflib
import glob
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, cast

import yaml
from jsonschema import Draft202012Validator, ValidationError

from pauliprop_torch import limits
from pauliprop_torch.campaign.bundled import CONFIGS, WORKFLOW
from pauliprop_torch.campaign.experiments.sweeps import Config, listed
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.errors import InputError, brief, each_checked, located, suggest
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.formats.templates import names_in
from pauliprop_torch.formats.text import UNDECODED

_TYPE_WORDS = {
    "array": "a list",
    "object": "a mapping",
    "boolean": "true or false",
    "string": "a text",
}


@cache
def _schema() -> Config:
    return yaml.safe_load((WORKFLOW / "schemas/config.schema.yaml").read_text(encoding="utf-8"))


def _with_folded_keys(value: object, depth: int = 0, fold: bool = True) -> Any:
    """A copy whose keys are in lower case, except for the names of a circuit's parameters."""
    limits.check(depth, limits.NESTING, "levels of nesting in a config")
    if isinstance(value, str) and UNDECODED in value:
        raise InputError(f"{brief(value)} has letters of an unknown code page; save as UTF-8")
    if isinstance(value, list | tuple):
        return [_with_folded_keys(item, depth + 1) for item in value]
    if not isinstance(value, Mapping):
        return value
    result = {}
    for key, item in value.items():
        name = folded(key) if fold else str(key)
        name = "heavy-hex" if fold and name == "heavy_hex" else name
        if name in result:
            raise InputError(f"the key {brief(key)} is given twice, in different letter case")
        result[name] = _with_folded_keys(item, depth + 1, name != "parameters")
    for key in "problem", "goal":
        if isinstance(result.get(key), str) and fold:
            result[key] = folded(result[key]).replace("_", "-")
    return result


def laid_over_default(given: Mapping[str, object], folders: Sequence[Path]) -> Config:
    """Checked: the user's config alone if it has experiments, or else over the default one."""
    own = _with_folded_keys(given)
    default = {} if "experiments" in own else read_config(CONFIGS / "config.yaml")
    return checked_config(default | own, folders)


def checked_config(raw: Mapping[str, object], folders: Sequence[Path] = ()) -> Config:
    """Relative paths are looked for in `folders`, then in the working directory."""
    config = _validated(_with_folded_keys(raw), _schema())
    config["paper"] = _validated(config["paper"], _schema()["properties"]["paper"])
    names: set[str] = set()
    for experiment in config["experiments"]:
        if isinstance(name := experiment["name"], str):  # macOS writes é as e and an accent
            name = experiment["name"] = unicodedata.normalize("NFC", name)
        with located(f"experiment {brief(name)}"):
            _validated(experiment, _schema()["$defs"][experiment["problem"]])
            experiment["name"] = str(name)
            if str(name).lower() in names:
                raise InputError("name: another experiment has this name, apart from letter case")
            names.add(str(name).lower())
            _find_files(experiment, [*folders, Path.cwd()])
    return config


def count_of(settings: Config, key: str, least: int = 1, most: int = limits.SAMPLES) -> int:
    with located(key):
        return parse_count(settings[key], least, most)


def _validated(value: Config, schema: Config) -> Config:
    validator = Draft202012Validator({**schema, "$defs": _schema()["$defs"]})
    # A misspelt key also shows as a missing one, but the first is the better message.
    errors = validator.iter_errors(value)
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in error.path)
        raise InputError(f"{place.lstrip('.')}: {_explain(error)}".removeprefix(": "))
    for key, rule in schema["properties"].items():
        if "default" in rule:
            value.setdefault(key, copy.deepcopy(rule["default"]))
    return value


def _explain(error: ValidationError) -> str:
    schema, value = cast(Config, error.schema), cast(Config, error.instance)
    if error.validator == "additionalProperties":
        key = next(key for key in value if key not in schema["properties"])
        return f"unknown key {brief(key)}. {_advice(key, schema['properties'], value)}"
    if error.validator == "required":
        key = next(key for key in schema["required"] if key not in value)
        near = [given for given in value if suggest(given, [key]).startswith("Did")]
        return f"the key {key!r} is missing" + (f"; is {near[0]!r} meant to be it?" if near else "")
    if error.validator == "enum":
        return f"unknown value {brief(value)}. {suggest(value, schema['enum'])}"
    if error.validator == "minItems":
        return "the list is empty"
    wanted = schema.get("description") or _TYPE_WORDS.get(str(schema.get("type")), "a number")
    return f"must be {wanted}, not {brief(value)}"


def _advice(key: str, known: Config, given: Config) -> str:
    """For an unknown key, which may be misspelt or may belong elsewhere."""
    top, definitions = _schema()["properties"], _schema()["$defs"]
    problems = top["experiments"]["items"]["properties"]["problem"]["enum"]
    takers = [name for name in problems if key in definitions[name]["properties"]]
    places = [
        f"under {name}"
        for name in ("noise", "graph", "train")
        if name in known and key in definitions[name]["properties"]
    ]
    if "parameters" in known and key in map(folded, names_in(str(given.get("hamiltonian", "")))):
        places.append("under parameters if it is the coupling")
    if key in top:
        places.append("at the top of the config, beside experiments")
    if takers and "problem" not in known:
        places.append("among an experiment's own keys")
    if difflib.get_close_matches(key, known, cutoff=0.85) or not (places or takers):
        return suggest(key, known)
    if places:
        return f"It belongs {', or '.join(places)}."
    return f"It is only for the problem {' or '.join(takers)}."


def _find_files(experiment: Config, folders: Sequence[Path]) -> None:
    for key in "instance_file", "files":
        if key in experiment:
            with located(key):
                found = each_checked(lambda name: _matching(name, folders), listed(experiment[key]))
                experiment[key] = [path for paths in found for path in paths]
    for key in "noise", "hamiltonian", "observables", "graph":
        for entry in listed(experiment.get(key, [])):
            if isinstance(entry, dict) and "file" in entry:
                with located(key):
                    entry["file"] = _found(entry["file"], folders)


def _matching(name: str, folders: Sequence[Path]) -> list[str]:
    """The file of this name, or else those that it matches as a pattern, with 2 before 10."""
    try:
        return [_found(name, folders)]
    except InputError:
        if not set(name) & set("*?["):
            raise
    pattern = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
    for folder in folders:
        with suppress(OSError, ValueError):
            names = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
            files = (str((folder / each).resolve()) for each in names if (folder / each).is_file())
            if found := list(islice(files, limits.POINTS + 1)):
                return sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p))
    raise InputError(f"no file matches {name!r}")


def _found(name: str, folders: Sequence[Path]) -> str:
    try:
        spellings = dict.fromkeys([name, name.replace("\\", "/")])
        places = [folder / Path(each).expanduser() for folder in folders for each in spellings]
        found = list(dict.fromkeys(place.resolve() for place in places if place.is_file()))
    except (OSError, ValueError, RuntimeError):
        found = []
    if not found:
        looked = " or ".join(dict.fromkeys(str(folder) for folder in folders))
        raise InputError(f"there is no file {name!r}; looked from {looked}")
    if len(found) > 1:
        raise InputError(f"{name!r} may be {found[0]} or {found[1]}; give the whole path")
    return str(found[0])

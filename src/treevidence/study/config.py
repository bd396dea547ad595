"""From the user's config to a Study."""

import json
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from treevidence._version import NUMERICS_VERSION
from treevidence.errors import InputError
from treevidence.marginal.estimators.table import (
    FAMILIES,
    METHODS,
    Method,
    custom_method,
    resolve_methods,
)
from treevidence.settings import DEFAULT_SEED, Settings
from treevidence.study.catalogue import Catalogue, completed, local_file, own_entry
from treevidence.study.layout import Study
from treevidence.study.models import model_fields, with_models_of_data
from treevidence.study.schema import unknown_name

_DEFAULTS = {
    "datasets": [],
    "methods": "all",
    "top": 1000,
    "replicates": 3,
    "seed": DEFAULT_SEED,
    "batch_size": 1000,
}
_LISTED_LATER = {"DS6", "DS7", "DS8", "DS9"}
_COUNTS = ("top", "replicates", "seed", "batch_size")
_SETTING_TYPES = {
    field.name: int if "int" in str(field.type) else float for field in fields(Settings)[1:]
}


def resolve(config: dict[str, Any], data: Path) -> Study:
    """Lay a validated config over its preset. `data` is the workflow's data folder."""
    if config["preset"] not in config["presets"]:
        raise unknown_name("preset", config["preset"], config["presets"])
    preset = config["presets"][config["preset"]]
    merged = _DEFAULTS | preset | config
    if "datasets" not in config:
        merged["datasets"] = [*_listed(merged["datasets"]), *config.get("own_datasets", {})]
    common = _typed({name: merged[name] for name in _SETTING_TYPES if name in merged})
    _settings(common, "config")
    counts: dict[str, Any] = {key: int(merged[key]) for key in _COUNTS}
    study = Study(
        preset=config["preset"],
        datasets=_datasets(merged, Catalogue(data)),
        methods=_methods(
            merged, common, [preset.get("method_settings", {}), config.get("method_settings", {})]
        ),
        numerics_version=NUMERICS_VERSION,
        **counts,
        **model_fields(merged),
    )
    return with_models_of_data(study, merged.get("own_datasets", {}))


def inheritance(config: dict[str, Any], own_configs: Iterable[dict[str, Any]]) -> str | None:
    """Say which keys are the shipped preset's, if the user wrote a preset of the same name."""
    name = config["preset"]
    written = [own["presets"][name] for own in own_configs if name in (own.get("presets") or {})]
    taken = [
        f"{key}={json.dumps(value)}"
        for key, value in config["presets"][name].items()
        if key not in config and not any(key in (preset or {}) for preset in written)
    ]
    if not (written and taken):
        return None
    return (
        f"Your preset {name} inherits from the shipped one of that name: {', '.join(taken)}. "
        "To avoid that, set these keys, or give yours another name."
    )


def to_recompute(config: dict[str, Any], study: Study) -> set[tuple[str, str]]:
    """The datasets and methods that `recompute: METHOD` or `METHOD:DATASET` names."""
    pairs = set()
    for item in _listed(config.get("recompute", [])):
        name, _, only = item.partition(":")
        methods = _method_names(name, config.get("own_methods", {}))
        if study.methods.keys().isdisjoint(methods):
            raise InputError(f"config, at recompute: {item} is not among this run's `methods`")
        datasets = [_spelt_as("dataset", only, list(study.datasets))] if only else study.datasets
        pairs |= {(dataset, method) for dataset in datasets for method in methods}
    return pairs


def race_seconds(config: dict[str, Any], study: Study) -> int:
    """The CPU time of each program in the target `infer`. No other result depends on it."""
    default = 20 if study.model_cost == 1 else 80
    return int((config["presets"][study.preset] | config).get("race_seconds", default))


def _listed(names: str | int | list[str | int]) -> list[str]:
    items = names if isinstance(names, list) else [names]
    return [name for item in items for name in str(item).replace(",", " ").split()]


def _spelt_as(kind: str, name: str, known: list[str]) -> str:
    for choice in known:
        if choice.upper() == name.upper():
            return choice
    raise unknown_name(kind, name, known)


def _datasets(config: dict[str, Any], catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    own = config.get("own_datasets", {})
    # Configs from before DS6 to DS9 were listed may have those names for files of their own.
    given_up = _LISTED_LATER.intersection(name.upper() for name in own)
    known = [*(name for name in catalogue.names if name not in given_up), *own]
    _refuse_equal_names("own_datasets", known)
    names = [_spelt_as("dataset", name, known) for name in _listed(config["datasets"])]
    if not names:
        raise InputError("config: no dataset was named; set `datasets` or add to `own_datasets`")
    shared = {"data": config["data"]} if "data" in config else {}  # the listed datasets are DNA
    return {
        name: completed(
            own_entry(name, shared | own[name]) if name in own else catalogue.entry(name), config
        )
        for name in names
    }


def _refuse_equal_names(key: str, names: list[str]) -> None:
    seen = set()
    for name in names:
        if name.upper() in seen:
            raise InputError(f"config, at {key}: the name {name!r} is taken; choose another")
        seen.add(name.upper())


def _method_names(wanted: str | list[str | int], own: dict[str, Any]) -> list[str]:
    own_by_upper_case = {name.upper(): name for name in own}
    names: list[str] = []
    for name in _listed(wanted):
        if name.upper() in own_by_upper_case:
            names.append(own_by_upper_case[name.upper()])
        else:
            names.extend(method.abbreviation for method in resolve_methods(name))
            names.extend(own if name.upper() == "ALL" else ())
    return names


def _methods(
    config: dict[str, Any], common: dict[str, Any], layers: list[dict[str, dict[str, Any]]]
) -> dict[str, dict[str, Any]]:
    own = config.get("own_methods", {})
    # The tables list the reference and the shared chains beside the methods.
    shared = [name for name, family in FAMILIES.items() if family.summarise]
    _refuse_equal_names("own_methods", ["reference", *shared, *own])
    wanted = _method_names(config["methods"], own)
    if not wanted:
        raise InputError("config, at methods: no method was given")
    overrides = [_overrides(layer, own) for layer in layers]
    methods: dict[str, dict[str, Any]] = {}
    for name, method in METHODS.items():
        if name in wanted:
            values = common | overrides[0].get(name, {}) | overrides[1].get(name, {})
            settings = _settings(values, f"config, at method_settings.{name}")
            chosen = {key: getattr(settings, key) for key in method.settings if key != "model"}
            methods[name] = {"settings": {k: v for k, v in chosen.items() if v is not None}}
    for name, given in own.items():
        custom_method(name, resolve)  # refuses the name of a built-in method
        if name in wanted:
            methods[name] = {
                "settings": {},
                "file": local_file(given["file"], f"own_methods.{name}"),
                "function": given["function"],
                "deterministic": given.get("deterministic", False),
            }
    return methods


def _overrides(given: dict[str, dict[str, Any]], own: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each method's own settings. A setting of a shared chain goes to all that share it."""
    overrides: dict[str, dict[str, Any]] = {}
    for name, values in given.items():
        place = f"config, at method_settings.{name}"
        if name in own:
            raise InputError(f"{place}: your own methods keep their settings in their file")
        for method in resolve_methods(name):
            for key, value in _typed(values).items():
                if key not in method.settings:
                    its = ", ".join(method.settings[1:]) or "none"
                    raise InputError(f"{place}: {key} is not one of its settings, which are: {its}")
                for sharer in _sharing(method, key):
                    if overrides.setdefault(sharer, {}).setdefault(key, value) != value:
                        raise InputError(
                            f"{place}: {key} differs from that of a method with which it shares "
                            f"its chain; set it once"
                        )
    return overrides


def _sharing(method: Method, setting: str) -> list[str]:
    if setting not in FAMILIES[method.family].settings:
        return [method.abbreviation]
    return [name for name, other in METHODS.items() if other.family == method.family]


def _typed(values: dict[str, Any]) -> dict[str, Any]:
    # So that 1 and 1.0 give the same digest.
    return {name: _SETTING_TYPES[name](value) for name, value in values.items()}


def _settings(values: dict[str, Any], place: str) -> Settings:
    try:
        return Settings(**values)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None

"""The entry of each dataset in a resolved config: its files, their checksums and its options."""

import os
from pathlib import Path
from typing import Any

import yaml

from treevidence.errors import InputError
from treevidence.study.layout import file_sha256

DOWNLOADS = Path("data", "downloads")

_WHOLE_REFERENCE = {"burnin": 0.0, "prune": False, "credible_mass": 1.0}
_SAMPLED_REFERENCE: dict[str, Any] = {"burnin": 0.25, "prune": False, "credible_mass": 0.95}
_MRBAYES = {"generations": 1_000_000, "chains": 4, "seed": 1, "max_asdsf": 0.01}


class Catalogue:
    """The datasets that come with the workflow, read from its data folder."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._entries = yaml.safe_load((data / "datasets.yaml").read_bytes())
        self.names = [*self._entries["bundled"], *self._entries["downloaded"]]

    def entry(self, name: str) -> dict[str, Any]:
        if name in self._entries["bundled"]:
            return self._bundled(name)
        listed = self._entries["downloaded"][name]
        address = listed.get("address", self._entries["address"])
        alignment = _download(listed["alignment"], address)
        if "reference" not in listed:
            return {"alignment": alignment, **_SAMPLED_REFERENCE}
        return _catalogue_entry(alignment, _download(listed["reference"], address), listed["size"])

    def _bundled(self, name: str) -> dict[str, Any]:
        alignment = self._data / "example" / f"{name}.fasta"
        reference = self._data / "example" / f"{name}.credible_set.tsv"
        files = [local_file(str(path), f"dataset {name}") for path in (alignment, reference)]
        size = {**self._entries["bundled"][name], "trees": reference.read_bytes().count(b";")}
        return _catalogue_entry(files[0], files[1], size)


def _download(file: dict[str, str], address: str) -> dict[str, str]:
    name = file["file"]
    return {"path": str(DOWNLOADS / name), "sha256": file["sha256"], "url": address + name}


def _catalogue_entry(
    alignment: dict[str, str], reference: dict[str, str], size: dict[str, int]
) -> dict[str, Any]:
    return {"alignment": alignment, "reference": [reference], "size": size, **_WHOLE_REFERENCE}


def own_entry(name: str, given: dict[str, Any]) -> dict[str, Any]:
    place = f"own_datasets.{name}"
    entry = {"alignment": local_file(given["alignment"], place), **_SAMPLED_REFERENCE}
    if "reference" in given:
        if "mrbayes" in given:
            raise InputError(f"config, at {place}: give `reference` or `mrbayes`, not both")
        paths = [given["reference"]] if isinstance(given["reference"], str) else given["reference"]
        entry |= {"reference": [local_file(path, place) for path in paths], "burnin": 0.0}
    entry |= {key: float(given[key]) for key in ("burnin", "credible_mass") if key in given}
    kept = ("prune", "mrbayes", "data", "dots", "polytomies", "partition")
    return entry | {key: given[key] for key in kept if key in given}


def completed(entry: dict[str, Any], config: dict[str, Any]) -> dict[str, Any]:
    """Add what the study as a whole says of a dataset: its partition, and its kind of reference."""
    entry = dict(entry)
    scheme = entry.pop("partition", config.get("partition", "none")).strip()
    if scheme.lower() != "none":
        entry["partition"] = {"scheme": scheme}
        # Anything else is a name in the alignment, and so is covered by its checksum.
        if scheme.lower() != "codon" and os.path.isfile(os.path.expanduser(scheme)):
            entry["partition"] |= local_file(scheme, "partition")
    kind = config.get("references", "stored")
    if "reference" in entry:
        if kind == "stored":
            return entry
        own_mass = {} if entry.pop("size", None) else {"credible_mass": entry["credible_mass"]}
        del entry["reference"]
        entry |= _SAMPLED_REFERENCE | own_mass
    options = _MRBAYES | config.get("mrbayes", {}) | entry.pop("mrbayes", {})
    if kind == "gss":
        return entry | {"gss": True}
    return entry | {"mrbayes": {key: type(_MRBAYES[key])(value) for key, value in options.items()}}


def local_file(given: str, place: str) -> dict[str, str]:
    path = Path(os.path.expanduser(given))
    if not path.is_file():
        raise InputError(
            f"config, at {place}: there is no file {given}. A relative path starts from the "
            f"folder in which the workflow runs, {Path.cwd()}"
        )
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    try:
        return {"path": str(path), "sha256": file_sha256(path)}
    except OSError as error:
        raise InputError(f"config, at {place}: cannot read {given}: {error.strerror}") from None

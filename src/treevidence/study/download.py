"""Fetch a published file, from the mirror if one is set, and check its SHA-256."""

import os
import shutil
from pathlib import Path

import pooch

from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.study.layout import Study, file_sha256

MIRROR_VARIABLE = "TREEVIDENCE_MIRROR"
TIMEOUT_SECONDS = 30


def download(study: Study, path: str) -> None:
    for entry in study.datasets.values():
        for file in [entry["alignment"], *entry.get("reference", ())]:
            if file["path"] == path and "url" in file:
                return fetch(file["url"], file["sha256"], Path(path))
    raise InputError(f"{path} belongs to none of this run's datasets")


def fetch(url: str, sha256: str, target: Path) -> None:
    mirror = os.environ.get(MIRROR_VARIABLE)
    remedy = (
        f"Without access to it, put {target.name} in a folder by other means and set "
        f"{MIRROR_VARIABLE} to that folder"
    )
    with atomic_path(target) as temporary:
        if mirror:
            source, remedy = str(Path(mirror, target.name)), f"Replace it with {url}"
            if not os.path.isfile(source):
                raise InputError(
                    f"{MIRROR_VARIABLE} is set, but there is no {source}. Copy it there from "
                    f"{url}, or unset the variable to download it"
                )
            shutil.copyfile(source, temporary)
        else:
            source = url
            with temporary.open("wb") as file:
                try:
                    pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, file, None)
                except OSError as error:
                    if error.errno:  # the disk's, not the network's
                        raise
                    reason = f"{type(error).__name__}: {error}"
                    raise InputError(f"could not download {url} ({reason}). {remedy}") from None
        if (found := file_sha256(temporary)) != sha256:
            raise InputError(
                f"{source} is cut short or is not the published file: its SHA-256 is {found}, "
                f"not {sha256}. {remedy}"
            )

"""The folder is replaced whole or not at all, and only our own files in it are touched."""

import errno
import json
import os
import signal

import pytest

from treevidence import InputError
from treevidence.report.infer.folder import ALWAYS, CLADES, SUMMARY, check_folder, write_folder


def results(mark, names=ALWAYS):
    summary = {"program": "treevidence", "files": list(names), "mark": mark}
    return {name: f"{mark} {name}".encode() for name in names} | {
        SUMMARY: json.dumps(summary).encode()
    }


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_earlier_results_go_and_the_user_s_files_stay(tmp_path):
    folder = tmp_path / "new" / "out"
    write_folder(folder, results("old", [*ALWAYS, CLADES]))
    (folder / "notes.txt").write_bytes(b"mine")
    (folder / "models.tsv").write_bytes(b"mine too")
    write_folder(folder, results("new"))
    assert contents(folder) == results("new") | {"notes.txt": b"mine", "models.tsv": b"mine too"}


@pytest.mark.parametrize(
    "summary", [None, b"{", b"[]", b'{"program": "other", "files": ["splits.tsv"]}']
)
def test_another_program_s_file_of_the_same_name_is_refused(tmp_path, summary):
    (tmp_path / "splits.tsv").write_bytes(b"theirs")
    if summary:
        (tmp_path / SUMMARY).write_bytes(summary)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"already holds splits\.tsv"):
        write_folder(tmp_path, results("new"))
    assert contents(tmp_path) == before


def test_a_summary_cannot_claim_other_files(tmp_path):
    (tmp_path / "genes.fasta").write_bytes(b"mine")
    (tmp_path / SUMMARY).write_bytes(results("old", [SUMMARY, "genes.fasta"])[SUMMARY])
    write_folder(tmp_path, results("new"))
    assert contents(tmp_path)["genes.fasta"] == b"mine"


def test_bad_places_are_refused(tmp_path):
    write_folder(tmp_path, results("old"))
    for path, message in [
        (tmp_path / "samples.t", "is not a folder"),
        (tmp_path / "samples.t" / "below", "is not a folder"),
        (tmp_path / ("x" * 300), "too long"),
        ("-", "name of a folder"),
        ("", "name of a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            check_folder(path, ALWAYS)
    with pytest.raises(InputError, match="would replace the input"):
        check_folder(tmp_path, ALWAYS, [tmp_path / "consensus.nex"])


@pytest.mark.parametrize(("function", "calls"), [("fsync", 11), ("replace", 22)])
def test_a_failure_at_any_step_leaves_the_earlier_results(tmp_path, monkeypatch, function, calls):
    write_folder(tmp_path, results("old"))
    real, left = getattr(os, function), [0]

    def failing(*arguments):
        left[0] -= 1
        if left[0] == -1:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments) if function == "replace" else None

    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr(os, function, failing)
    for step in range(calls):
        left[0] = step
        with pytest.raises(OSError, match=r"cannot write the results to .*No space"):
            write_folder(tmp_path, results("new"))
        assert contents(tmp_path) == results("old")


def test_ctrl_c_waits_until_the_folder_is_whole(tmp_path, monkeypatch):
    write_folder(tmp_path, results("old"))
    real = os.replace

    def interrupted(source, target):
        signal.raise_signal(signal.SIGINT)
        real(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_folder(tmp_path, results("new"))
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert contents(tmp_path) == results("new")

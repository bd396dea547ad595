import bz2
import gzip
import io
import lzma
import subprocess
import sys
from pathlib import Path

import pytest
from reading import FASTA, FIRST, FIRST_SPLITS, SECOND, SEQUENCES, named_splits, quietly, saved

from treevidence.errors import TreevidenceWarning
from treevidence.formats import text
from treevidence.formats.text import read_text

TEXT = ">Müller\u2019s frog\nACGT\n\n>b\nACGT\n"
SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "joined files with marks": TEXT.replace(">", "\ufeff>").encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16-le without a mark": TEXT.encode("utf-16-le"),
    "utf-16-be without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no-break space": TEXT.replace(" ", "\xa0").encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "gzip in two members": gzip.compress(TEXT[:5].encode()) + gzip.compress(TEXT[5:].encode()),
    "gzip of utf-16 with crlf": gzip.compress(TEXT.replace("\n", "\r\n").encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode(), 1),
    "xz": lzma.compress(TEXT.encode()),
}


@pytest.mark.parametrize("chunk", [7, text.CHUNK_BYTES])
@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_gives_the_same_text(form, chunk, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    assert read_text(saved(tmp_path, SAVED[form], "mes données (1).txt")) == TEXT


def test_a_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(TreevidenceWarning, match="read as Windows-1252"):
        assert read_text(saved(tmp_path, TEXT.encode("cp1252"))) == TEXT


@pytest.mark.parametrize("dash", ["-", Path("-")])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input(dash, pack, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(FIRST.encode()))))
    alignment, [tree] = quietly(SEQUENCES, dash)
    assert named_splits(alignment, tree) == FIRST_SPLITS


@pytest.mark.parametrize("chunk", [5, 13, 64])
def test_trees_do_not_depend_on_where_chunks_end(chunk, tmp_path, monkeypatch):
    quoted = FIRST.replace("Sus", "'Sus'[;'[;]]").replace("))", ")'a'';b')")
    path = saved(tmp_path, f"{quoted}\r\n{SECOND}\r\n" * 3)
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    monkeypatch.setattr("treevidence.formats.trees.sources.HEAD_CHARACTERS", 1)
    assert quietly(SEQUENCES, path)[1] == quietly(SEQUENCES, [FIRST, SECOND] * 3)[1]


def test_reading_a_pipe_imports_no_heavy_library():
    code = (
        "import sys; from treevidence.formats.inputs import load_inputs;"
        f"load_inputs('-', {FIRST!r});"
        "print({'dendropy', 'pandas', 'scipy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], input=FASTA, capture_output=True, text=True)
    assert run.stdout == "set()\n", run.stderr

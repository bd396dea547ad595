"""Each compiled package gets the widest of its builds that the CPU runs."""

import sys

import pytest

from treevidence import InputError
from treevidence.simd import dispatch


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load a package that has these builds, on a CPU that runs AVX2 but not AVX-512."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("TREEVIDENCE_SIMD", raising=False)
    runs = ["portable", "avx2"]
    monkeypatch.setattr(dispatch._portable, "supported_instruction_sets", lambda: runs)

    def load(*builds):
        (tmp_path / "compiled").mkdir()
        for name in ("_init__", *builds):
            (tmp_path / "compiled" / f"_{name}.py").touch()
        return dispatch.load_simd("compiled").__name__

    yield load
    for name in [name for name in sys.modules if name.partition(".")[0] == "compiled"]:
        del sys.modules[name]


def test_the_widest_build_that_the_cpu_runs_is_chosen(load):
    assert load("portable", "avx2", "avx512") == "compiled._avx2"


def test_an_absent_build_is_passed_over(load):
    assert load("portable", "avx512") == "compiled._portable"


def test_the_environment_overrides_the_choice(load, monkeypatch):
    monkeypatch.setenv("TREEVIDENCE_SIMD", "portable")
    assert load("portable", "avx2") == "compiled._portable"


def test_asking_for_an_absent_build_is_an_error(load, monkeypatch):
    monkeypatch.setenv("TREEVIDENCE_SIMD", "avx2")
    with pytest.raises(InputError, match="TREEVIDENCE_SIMD is 'avx2', but this CPU runs portable"):
        load("portable")


def test_a_package_that_was_never_compiled_says_so(load):
    with pytest.raises(ImportError, match="has not been compiled"):
        load()

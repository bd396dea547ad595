"""Compile every Cython module under src/, and ship the workflow inside the package."""

import os
import platform
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

SOURCE = Path("src")
WORKFLOW = ("Snakefile", "config.yaml", "profiles", "workflow", "data")
# The kernel is built once for each instruction set; model/kernel picks one at run time.
X86_FLAGS = {
    "_avx2": ["-mavx2", "-mfma"],
    "_avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
IS_X86 = platform.machine().lower() in {"x86_64", "amd64"}


class BuildWithWorkflow(build_py):
    """Copy the workflow to where `treevidence benchmark` looks for it."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        shipped = Path(self.build_lib, "treevidence", "_workflow")
        shutil.rmtree(shipped, ignore_errors=True)
        shipped.mkdir(parents=True)
        not_ours = shutil.ignore_patterns("downloads", "__pycache__")
        for path in map(Path, WORKFLOW):
            if path.is_dir():
                shutil.copytree(path, shipped / path, ignore=not_ours)
            else:
                shutil.copy(path, shipped)


def extension(path: Path) -> Extension:
    return Extension(
        ".".join(path.relative_to(SOURCE).with_suffix("").parts),
        [str(path)],
        include_dirs=[str(path.parent)],
        depends=[str(header) for header in path.parent.glob("*.h")],
        extra_compile_args=["-O2", "-g0", *X86_FLAGS.get(path.stem, [])],
    )


modules = [path for path in sorted(SOURCE.rglob("*.pyx")) if IS_X86 or path.stem not in X86_FLAGS]
setup(
    ext_modules=cythonize(
        [extension(path) for path in modules],
        include_path=[str(SOURCE)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
    cmdclass={"build_py": BuildWithWorkflow},
    options={"build_ext": {"parallel": os.cpu_count()}},
)

"""Compile every Cython module under src/, and ship the workflow inside the package."""

import os
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.errors import CompileError, PlatformError

SOURCE = Path("src")
PACKAGE = SOURCE / "treevidence"
HEADERS = sorted(PACKAGE.rglob("*.h"))
# The kernels keep room for as many gamma categories and states as a model may have.
LIMITS = [
    f"-D{name}={value}"
    for module in ("models/substitution.py", "data/alphabets.py")
    for name, value in re.findall(
        r"(?m)^(MOST_CATEGORIES|MOST_STATES) = (\d+)", (PACKAGE / module).read_text()
    )
]
# Included files hold functions that some of their modules do not call.
FLAGS = ["-O2", "-g0", "-Wno-unused-function", *LIMITS]
# Cython's code for memoryviews is compiled once, here, and not again in every module.
UTILITIES = "treevidence._cython_utilities"
WORKFLOW = ("Snakefile", "config.yaml", "profiles", "workflow", "data")
# Modules of these names are wide builds of a kernel; simd/dispatch.py picks at run time.
X86_FLAGS = {
    "_avx2": ["-mavx2", "-mfma"],
    "_avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}


class BuildForTarget(build_ext):
    """Leave out the wide kernels that the compiler cannot build for its target.

    The compiler is asked, since the target need not be the machine that builds. On other
    targets it answers with errors about the x86 flags, which are harmless.
    """

    def build_extensions(self) -> None:
        if not self.compiler_defines("__GNUC__", []):
            raise PlatformError("treevidence needs GCC or clang. On Windows, install it in WSL.")
        left_out = tuple(
            f".{name}"
            for name, flags in X86_FLAGS.items()
            if not self.compiler_defines("__x86_64__", flags)
        )
        self.extensions[:] = [each for each in self.extensions if not each.name.endswith(left_out)]
        # Set here, since an editable install forgets the options that setup() gives this command.
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def compiler_defines(self, macro: str, flags: list[str]) -> bool:
        with TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(f'#ifndef {macro}\n#error "probing: no {macro}"\n#endif\n')
            try:
                self.compiler.compile([str(probe)], output_dir=folder, extra_postargs=flags)
            except CompileError:
                return False
        return True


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
        include_dirs=[str(PACKAGE)],
        depends=[str(header) for header in HEADERS],
        extra_compile_args=[*FLAGS, *X86_FLAGS.get(path.stem, [])],
    )


# The largest come first, so that no core is left to compile one of them alone at the end.
MODULES = sorted(SOURCE.rglob("*.pyx"), key=lambda path: ("mcmc" not in path.parts, path))

# On some platforms, Cython's worker processes import this file.
if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            [extension(path) for path in [*MODULES, PACKAGE / "_cython_utilities.c"]],
            shared_utility_qualified_name=UTILITIES,
            include_path=[str(SOURCE)],
            nthreads=os.cpu_count(),
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
            },
        ),
        cmdclass={"build_ext": BuildForTarget, "build_py": BuildWithWorkflow},
    )

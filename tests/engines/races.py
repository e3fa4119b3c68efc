"""Launch Warp's kernels under the race check of race_runtime.cpp."""

import ctypes
import importlib
import os
import pkgutil
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import warp as wp
from warp._src import context

import fairim_torch.engines.warp as package
from fairim_torch.engines.warp.engine import GRIDS

BLOCK = GRIDS["cuda"].block
VERDICTS = {1: "two threads race", 2: "the threads of a block do not all meet at one barrier"}
DECLARATIONS = 'extern "C" { void race_barrier(int), race_atomic_begin(), race_atomic_end(); }\n'
NO_BARRIER = -2


class Race(AssertionError):
    pass


def kernels_by_module():
    """The names of the kernels in each module of the warp engine that defines any."""
    found = {}
    for entry in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        module = importlib.import_module(entry.name)
        kernels = [value for value in vars(module).values() if isinstance(value, wp.Kernel)]
        if own := {kernel.key for kernel in kernels if kernel.module.name == entry.name}:
            found[module] = own
    return found


class RaceCheck:
    """Compiles each module of kernels at its first launch. `barriers` are numbered as found."""

    def __init__(self, folder):
        self.folder, self.libraries, self.barriers, self.launched = folder, {}, {}, set()

    @contextmanager
    def launching(self, left_out=NO_BARRIER):
        """Inside, a launch on the CPU with blocks of BLOCK threads raises `Race` if it has one."""
        invoke = context.invoke_cpu_blocks

        def checked(kernel, _, parameters, adjoint):
            if kernel.module not in self.libraries:
                self.libraries[kernel.module] = self._compiled(kernel.module)
            library = self.libraries[kernel.module]
            self.launched.add(kernel.key)
            library.race_begin(left_out)
            entry = getattr(library, f"{kernel.get_mangled_name()}_cpu_forward")
            invoke(kernel, SimpleNamespace(forward=entry), parameters, adjoint)
            if verdict := library.race_verdict():
                raise Race(f"In {kernel.key}, {VERDICTS[verdict]}.")

        with (
            patch.object(wp.config, "enable_cpu_blocks", True),
            patch.object(context, "invoke_cpu_blocks", checked),
        ):
            yield

    def _compiled(self, module):
        name = module.get_module_identifier(BLOCK)
        generated = Path(wp.config.kernel_cache_dir, name, f"{name}.cpp").read_text()
        source, library = (self.folder / f"{name}.{suffix}" for suffix in ("cpp", "so"))
        source.write_text(DECLARATIONS + self._with_hooks(generated))
        headers = Path(wp.__file__).parent / "native"
        compiler = ["g++", "-std=c++17", "-fPIC", "-w", "-ffp-contract=off"]
        hooks = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]
        runtime = Path(__file__).with_name("race_runtime.cpp")
        for command in (
            [*compiler, *hooks, "-c", f"-I{headers}", source, "-o", f"{source}.o"],
            [*compiler, "-O1", "-shared", "-Wl,-Bsymbolic", runtime, f"{source}.o", "-o", library],
        ):
            subprocess.run(command, check=True)
        return ctypes.CDLL(str(library), mode=os.RTLD_LAZY)

    def _with_hooks(self, source):
        def barrier(found):
            # Warp writes each line of Python, with its number, above the C++ that it became.
            place = re.findall(r"^// (.*\.py):\d+$|<L (\d+)>", source[: found.start()], re.M)
            file = [file for file, _ in place if file][-1]
            number = self.barriers.setdefault(
                f"{Path(file).name}:{place[-1][1]}", len(self.barriers)
            )
            return f"race_barrier({number});"

        source = re.sub(r"\bmeet_\d+\(\);", barrier, source)
        # On a CPU, Warp's atomics are a plain load and a plain store.
        atomic = r"race_atomic_begin(); \g<0> race_atomic_end();"
        source = re.sub(r"^ *(\w+ = )?wp::atomic_\w+\(.*\);$", atomic, source, flags=re.M)
        # Each thread would store the same pointer in a global of Warp's CPU runtime.
        return source.replace("wp::tile_shared_storage_t::bind(payload->tile_mem);", "")

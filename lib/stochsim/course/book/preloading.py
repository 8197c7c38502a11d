"""Kernels for the book that start with SciPy, Matplotlib and the library already imported.

Those imports take about as long as a set of solutions takes to run. One server process makes them
once, and each notebook gets a new kernel forked from it, so notebooks still share no state. Only
Linux forks safely after such imports; elsewhere kernels start in the usual way.
"""

import asyncio
import contextlib
import gc
import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
import uuid
from typing import Any

from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

import stochsim

INLINE_BACKEND = "matplotlib_inline.backend_inline"
PRELOADED = [
    __name__,
    "ipykernel.kernelapp",
    "joblib",
    "jupyter_book.cli.main",  # multiprocessing imports the parent's script in each child
    "matplotlib.backends.backend_agg",
    "matplotlib.pyplot",
    "scipy.stats",
    *(
        module.name
        for module in pkgutil.iter_modules(stochsim.__path__, "stochsim.")
        if module.ispkg
    ),
]


class PreloadedKernelManager(AsyncKernelManager):
    """To be given to nbclient as its ``kernel_manager_class``."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.transport_encryption = "auto"
        if sys.platform == "linux" and self.kernel_name == "python3":
            self.provisioner = _ForkingProvisioner(kernel_spec=self.kernel_spec, parent=self)
            # A TCP port can be taken between its choice and the kernel's start; this name cannot.
            self.transport, self.ip = "ipc", f"@stochsim-{uuid.uuid4()}"


class _ForkingProvisioner(LocalProvisioner):
    process: Any = None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(PRELOADED)
        arguments = cmd[cmd.index("-f") :]  # what follows `python -m ipykernel_launcher`
        self.process = context.Process(target=_run_kernel, args=(arguments, options["cwd"]))
        self.process.start()
        return self.connection_info

    async def poll(self) -> int | None:
        return self.process.exitcode if self.process else 0

    async def wait(self) -> int:
        while (code := await self.poll()) is None:
            await asyncio.sleep(0.02)
        self.process = None
        return code

    async def send_signal(self, signum: int) -> None:
        if self.process:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signum)


def _run_kernel(arguments: list[str], folder: str) -> None:
    import matplotlib
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()  # a signal then reaches the kernel's own workers too, and not the build
    os.chdir(folder)
    multiprocessing.set_start_method(None, force=True)  # as in any other kernel
    gc.freeze()  # else the collector visits, and so copies, all that the server imported
    threading.Thread(target=_end_with_the_build, daemon=True).start()
    # ipykernel asks for this through MPLBACKEND, too late for a Matplotlib already imported.
    matplotlib.rcParams["backend"] = f"module://{INLINE_BACKEND}"
    app = IPKernelApp.instance(parent_handle=os.getppid())  # else it prints how to connect
    app.initialize(arguments)
    assert app.shell is not None
    app.shell.events.register("post_execute", _show_figures)
    app.start()


def _end_with_the_build() -> None:
    if build := multiprocessing.parent_process():
        build.join()
        os.killpg(os.getpid(), signal.SIGKILL)


def _show_figures() -> None:
    """Show and close a cell's figures before pyplot draws them for a screen that is not there."""
    if backend := sys.modules.get(INLINE_BACKEND):
        backend.flush_figures()

"""Confining a worker with bubblewrap, on Linux.

Bubblewrap builds a new sandbox for each worker, around a program that only waits. The worker,
which is forked from a process that has made the slow imports, then joins it as ``nsenter`` would,
and gives up its privileges before it reads anything of the student's.
"""

import ctypes
import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

import numpy as np

from stochsim.course.grading import limits
from stochsim.course.source import BUNDLE, PACKAGE

FOLDER = "/tmp"  # the worker's own, in memory
SYSTEM = ["/usr/bin", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/share/fonts"]
SYSTEM += ["/bin", "/lib", "/lib64", "/etc/ld.so.cache", "/etc/alternatives", "/nix/store"]
NAMESPACES = ("ipc", "uts", "net", "pid", "mnt")
NS_GET_USERNS = 0xB701
PR_CAPBSET_DROP, PR_SET_CHILD_SUBREAPER, PR_SET_NO_NEW_PRIVS = 24, 36, 38
CAPABILITIES_VERSION = 0x20080522
FIRST_SPARE_USER = 2**30


class NotConfined(OSError):
    """This machine cannot make the sandbox."""


@dataclass(frozen=True)
class Plan:
    """The command that builds a sandbox, and how a worker loses its rights there.

    Root is exempt from the limit on processes, even in a user namespace. So where it can, its
    worker becomes a user that nobody else is.
    """

    command: tuple[str, ...]
    as_spare_user: bool


def plans(hidden: Sequence[Path]) -> list[Plan]:
    """Those worth trying here, best first. The ``hidden`` paths stay out of sight in any case."""
    if sys.platform != "linux":
        raise NotConfined("the sandbox needs Linux")
    if not (program := shutil.which("bwrap")):
        raise NotConfined("bubblewrap is not installed")
    command = [program, "--die-with-parent", "--new-session", "--cap-drop", "ALL"]
    command += [f"--unshare-{name}" for name in ("ipc", "uts", "net", "pid")]
    command += ["--proc", "/proc", "--dev", "/dev"]
    for folder in (FOLDER, "/dev/shm"):
        command += ["--perms", "1777", "--size", str(limits.DISK_BYTES), "--tmpfs", folder]
    command += [*_mounts(hidden), "--remount-ro", "/dev", "--remount-ro", "/"]
    in_user_namespace = Plan((*command, "--unshare-user"), as_spare_user=False)
    return [*([Plan(tuple(command), True)] if os.geteuid() == 0 else []), in_user_namespace]


def _mounts(hidden: Sequence[Path]) -> list[str]:
    """The system's libraries, Python's, and this package: a list, and never a whole prefix."""
    folders = [*SYSTEM, *site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    folders += [sysconfig.get_path("stdlib"), *(p for p in sys.path if p.endswith("-packages"))]
    folders += [f"{sys.base_prefix}/lib"]
    shown = sorted({Path(folder) for folder in folders if os.path.exists(folder)})
    shown = [path for path in shown if not any(parent in shown for parent in path.parents)]
    arguments: list[str] = []
    for path in shown:
        for parent in reversed(path.parents[:-1]):  # else they would be closed to a spare user
            arguments += ["--dir", str(parent)]
        arguments += ["--ro-bind", str(path), str(path)]
    secrets = {p.resolve() for p in (PACKAGE / "checks" / "sets", BUNDLE, *hidden) if p.exists()}
    for secret in sorted(s for s in secrets if not secrets.intersection(s.parents)):
        for path in (p for p in shown if p.resolve() in secret.parents):
            place = str(path / secret.relative_to(path.resolve()))
            cover = (
                ["--tmpfs", place, "--remount-ro"] if secret.is_dir() else ["--ro-bind", os.devnull]
            )
            arguments += [*cover, place]
    return arguments


def build(plan: Plan) -> tuple[subprocess.Popen[bytes], int]:
    """A sandbox, which lasts as long as the process returned, and the id of its first process."""
    reading, writing = os.pipe()
    holder = subprocess.Popen(
        [*plan.command, "--info-fd", str(writing), "cat"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        pass_fds=[writing],
        env={"PATH": os.pathsep.join([*os.get_exec_path(), "/usr/bin", "/bin"])},
        bufsize=0,
    )
    os.close(writing)
    to_it, from_it, errors = cast(list[IO[bytes]], [holder.stdin, holder.stdout, holder.stderr])
    with open(reading, "rb") as info:
        try:
            if to_it.write(b".") and from_it.read(1):  # the mounts are then made
                return holder, json.load(info)["child-pid"]
        except BrokenPipeError:
            pass
    raise NotConfined(errors.read().decode(errors="replace").strip() or "bubblewrap failed")


def enter(plan: Plan, first_process: int) -> None:
    """Join the sandbox, for good. Only this process's children are among its processes."""
    import fcntl

    spaces = [os.open(f"/proc/{first_process}/ns/{name}", os.O_RDONLY) for name in NAMESPACES]
    if not plan.as_spare_user:
        spaces.insert(0, fcntl.ioctl(spaces[-1], NS_GET_USERNS))
    for space in spaces:
        _libc("setns", space, 0)
        os.close(space)
    _libc("prctl", PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    for capability in range(int(Path("/proc/sys/kernel/cap_last_cap").read_text()) + 1):
        _libc("prctl", PR_CAPBSET_DROP, capability, 0, 0, 0)
    if plan.as_spare_user:
        os.setgroups([])
        os.setgid(FIRST_SPARE_USER + first_process)
        os.setuid(FIRST_SPARE_USER + first_process)
    _libc("capset", (ctypes.c_uint32 * 2)(CAPABILITIES_VERSION, 0), (ctypes.c_uint32 * 6)())
    for folder in (PACKAGE, Path(sysconfig.get_path("stdlib")), Path(np.__path__[0])):
        if not os.access(folder, os.R_OK | os.X_OK):
            raise NotConfined(f"{folder} cannot be read from the sandbox")


def adopt_orphans() -> None:
    """A descendant that detaches itself then remains one."""
    _libc("prctl", PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _libc(function: str, *arguments: object) -> None:
    words = [ctypes.c_ulong(a) if isinstance(a, int) else a for a in arguments]
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*words):
        raise NotConfined(f"{function}: {os.strerror(ctypes.get_errno())}")

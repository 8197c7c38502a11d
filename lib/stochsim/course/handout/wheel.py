"""A wheel of the installed library, with the exercises and without the book or the solutions.

A student's folder carries it, so that neither the student nor their CI needs access to the
course's repository. It is packed here because an installed package has no build system at hand.
"""

import csv
import hashlib
import io
import zipfile
from base64 import urlsafe_b64encode
from importlib.metadata import distribution
from pathlib import Path

from stochsim.course.source import BUNDLE, PACKAGE, course_root

WHEEL = "Wheel-Version: 1.0\nGenerator: stochsim\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def student_wheel() -> tuple[str, bytes]:
    """The name and the contents of the wheel. One release always gives the same bytes."""
    installed, root = distribution("stochsim"), course_root()
    info = f"stochsim-{installed.version}.dist-info"
    files = {
        _name(path): path.read_bytes()
        for path in sorted(PACKAGE.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts and BUNDLE not in path.parents
    }
    for path in (*sorted(root.glob("exercises/*.ipynb")), root / "constraints.txt"):
        files[_name(BUNDLE / path.relative_to(root))] = path.read_bytes()
    for name in ("METADATA", "entry_points.txt"):
        files[f"{info}/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{info}/WHEEL"] = WHEEL.encode()

    record = io.StringIO()
    rows = [(name, _hash(contents), len(contents)) for name, contents in files.items()]
    csv.writer(record).writerows([*rows, (f"{info}/RECORD", "", "")])
    files[f"{info}/RECORD"] = record.getvalue().encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, contents in files.items():
            archive.writestr(zipfile.ZipInfo(name), contents, zipfile.ZIP_DEFLATED)
    return f"stochsim-{installed.version}-py3-none-any.whl", wheel.getvalue()


def _name(path: Path) -> str:
    return path.relative_to(PACKAGE.parent).as_posix()


def _hash(contents: bytes) -> str:
    return "sha256=" + urlsafe_b64encode(hashlib.sha256(contents).digest()).decode().rstrip("=")

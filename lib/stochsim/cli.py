"""The ``stochsim`` command. Each sub-command imports its tools only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from stochsim import __version__
from stochsim.course.source import course_root
from stochsim.validation import as_count, as_positive, as_real

USAGE_ERROR, INTERRUPTED = 2, 130
EXTRAS = {
    "grade": ("cloudpickle", "jinja2", "nbformat", "psutil", "yaml"),
    "book": ("jupyter_book", "markdownify", "sphinx_exercise", "sphinx_proof"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0 on success, 1 for a negative result, 2 for unusable input."""
    options = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a console may be unable to show a student's name
        sys.stdout.reconfigure(errors="replace")
    if not all(map(find_spec, EXTRAS.get(options.extra, ()))):
        return _refuse(
            f'this command needs the "{options.extra}" extra. Install the course again with '
            f'[{options.extra}] after its path, as in: pip install ".[{options.extra}]"'
        )
    try:
        return options.run(options)
    except (ValueError, OSError) as error:
        return _refuse(str(error))


def _refuse(reason: str) -> int:
    print(f"stochsim: error: {reason}", file=sys.stderr)
    return USAGE_ERROR


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="stochsim", description="Tools of the simulation course.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="make or complete a student's folder")
    init.set_defaults(run=_init, extra=None)
    init.add_argument("folder", type=Path, metavar="DIR", help="work in it is never overwritten")
    init.add_argument("--book", metavar="URL", help="where the book is, for the statements' links")

    grade = commands.add_parser("grade", help="grade notebooks with the course's own tests")
    grade.set_defaults(run=_grade, extra="grade")
    option = grade.add_argument
    option("paths", nargs="+", type=Path, metavar="PATH", help="a notebook, a folder or a zip")
    option("--out", type=Path, default=Path("grades"), metavar="DIR", help="default: grades")
    option("--seed", type=int, help="seed of the checks; default: STOCHSIM_SEED, else 0")
    option("--jobs", type=int, default=_n_cores(), help="notebooks graded at once")
    option("--timeout", type=float, metavar="SECONDS", help="for a test; default: 60")
    option("--memory", type=int, default=2000, metavar="MB", help="for a notebook; default: 2000")
    option("--student", metavar="NAME", help="count all the notebooks as this student's")
    option("--depth", type=int, metavar="N", help="the students are N levels under each PATH")
    option(
        "--sandbox",
        choices=["auto", "required", "off"],
        default="auto",
        help="confine the students' code with bubblewrap; default: auto, where the machine can",
    )
    option("--fail-under", type=float, default=0, metavar="PERCENT", help="exit 1 below this score")

    book = commands.add_parser("book", help="build the book as HTML")
    book.set_defaults(run=_book, extra="book")
    option = book.add_argument
    option("--out", type=Path, required=True, metavar="DIR", help="where the pages go")
    option("--no-solutions", action="store_true", help="leave out the solutions of all exercises")
    option("--cache", type=Path, metavar="DIR", help="keep executed notebooks here, for next time")

    release = commands.add_parser("release", help="regenerate exercises/ from solutions/")
    release.set_defaults(run=_release, extra="grade")
    release.add_argument("--check", action="store_true", help="only compare; exit 1 if they differ")
    return parser


def _n_cores() -> int:
    """Those this process may use, which in a container are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _init(options: argparse.Namespace) -> int:
    from stochsim.course.handout.folder import make_handout

    report = make_handout(options.folder, book=options.book)
    for path in report.revised:
        print(f"Your notebook is not marked as the current version, which is now in {path}")
    n_added = len(report.added) + len(report.revised)
    print(f"Added {n_added} file(s), and left {len(report.kept)} as they were.")
    print(f"Start with {options.folder / 'README.md'}")
    return 0


def _grade(options: argparse.Namespace) -> int:
    from stochsim.checks.settings import current_seed, current_timeout
    from stochsim.course.grading import batch, command, gradebook, limits

    settings = limits.Settings(
        current_seed() if options.seed is None else as_count("--seed", options.seed),
        current_timeout() if options.timeout is None else as_positive("--timeout", options.timeout),
        as_count("--memory", options.memory, minimum=limits.LEAST_MEGABYTES),
    )
    pass_mark = as_real("--fail-under", options.fail_under, minimum=0, maximum=100)
    try:
        grades = command.grade(
            options.paths,
            options.out,
            settings,
            jobs=as_count("--jobs", options.jobs, minimum=1),
            sandbox=options.sandbox,
            student=options.student,
            depth=None if options.depth is None else as_count("--depth", options.depth),
        )
    except KeyboardInterrupt:
        batch.say(f"Interrupted. What was graded is in {options.out}; the same command goes on.")
        return INTERRUPTED
    return int(gradebook.lowest_percentage(grades) < pass_mark)


def _book(options: argparse.Namespace) -> int:
    from stochsim.course.book.build import build_book

    build_book(course_root(), options.out, solutions=not options.no_solutions, cache=options.cache)
    print(f"The book is in {options.out}. Open {options.out / 'index.html'}")
    return 0


def _release(options: argparse.Namespace) -> int:
    from stochsim.course.handout.release import release

    report = release(Path(), check=options.check)
    for path in report.kept:
        print(f"kept the work found there as {path}")
    for path in report.stale:
        print(f"{path} differs from its solution" if options.check else f"wrote {path}")
    for path in report.orphans:
        print(f"{path} has no solution notebook; it was left alone")
    if not report.stale:
        print("exercises/ is up to date")
    return int(options.check and bool(report.stale))

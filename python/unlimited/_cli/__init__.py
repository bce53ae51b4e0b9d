# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_unlimited command."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from .. import __version__
from .._files.model import FileError
from . import calibrate, compare, demo, fold, plan, unfold
from .options import Parser, UsageError
from .report import FAILED, USAGE, mend_standard_error, say, with_flags

_COMMANDS = {
    "plan": plan,
    "fold": fold,
    "unfold": unfold,
    "calibrate": calibrate,
    "compare": compare,
    "demo": demo,
}


def _parser() -> Parser:
    parser = Parser(
        prog="gr_unlimited",
        description="Unlimited sampling: recover signals from a modulo converter's samples.",
        epilog="Numbers take SI prefixes, as in 100k or 2.4M. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
    return parser


class _Stopped(KeyboardInterrupt):
    """A signal to stop, raised so that unfinished files are removed on the way out."""


@contextmanager
def _stop_on_signals() -> Iterator[None]:
    def stop(number: int, _frame: object) -> None:
        raise _Stopped(number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) == signal.SIG_DFL:  # nohup stays in force
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, UserWarning) and str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {with_flags(str(message))}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _drop_stdout() -> None:
    """Keep Python's own flush at exit from failing on the same output again."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    mend_standard_error()
    try:
        args = _parser().parse(sys.argv[1:] if argv is None else argv)
        with _stop_on_signals(), _one_line_warnings(), ExitStack() as stack:
            return int(_COMMANDS[args.command].run(args, stack))
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    except KeyboardInterrupt as stop:
        cause, status = "interrupted", 128 + (stop.args[0] if stop.args else signal.SIGINT)
    except BrokenPipeError:
        cause, status = "the program reading the output closed the pipe", 128 + signal.SIGPIPE
    except FileError as error:
        cause, status = str(error), FAILED
    except UsageError as error:
        cause, status = str(error), USAGE
    except ValueError as error:
        cause, status = with_flags(str(error)), USAGE
    except OSError as error:
        cause = (
            f"{error.filename}: {error.strerror}"
            if error.filename
            else error.strerror or str(error)
        )
        status = FAILED
    except MemoryError:
        cause, status = "out of memory", FAILED
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        cause, status = f"this needs the Python package {package} (python3-{package})", FAILED
    _drop_stdout()
    say(cause)
    return status

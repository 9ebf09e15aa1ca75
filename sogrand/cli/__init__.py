"""The `sogrand` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from sogrand_model.errors import SograndError, SograndWarning

from .arguments import parse
from .commands import COMMANDS


def main(argv: Sequence[str] | None = None) -> int:
    """Bad input ends in one line on stderr and status 1, or 2 if it could not be parsed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for µs or a name, in an ASCII locale
    arguments = parse(sys.argv[1:] if argv is None else argv)
    command = arguments.pop("command")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SograndWarning)
            warnings.showwarning = _show_warning
            COMMANDS[command](**arguments)
            sys.stdout.flush()
    except SograndError as error:
        return _fail(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _fail("out of memory: use fewer frames or workers")
    except KeyboardInterrupt:
        resumes = command == "reproduce" or (command == "bler" and arguments.get("out"))
        _fail("interrupted" + "; the same command carries on" * bool(resumes))
        # A compiled kernel cannot be interrupted, and Python would wait for its thread.
        sys.stdout.flush()
        os._exit(130)
    return 0


def _fail(message: str, kind: str = "error") -> int:
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"sogrand: {kind}: {line}", file=sys.stderr, flush=True)
    return 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _fail(str(message), "warning")

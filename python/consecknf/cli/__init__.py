"""The ``consecknf`` command."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Sequence

from .._runtime.options import options
from .._text import printable
from ._arguments import parser
from ._chart import show_chart
from ._classes import show_classes
from ._question import read_question
from ._report import show_answer

__all__ = ["main"]

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        if not (sys.argv[1:] if arguments is None else arguments):
            parser().print_help()
            return 0
        given = parser().parse_args(arguments)
        with options(threads=given.threads, progress=sys.stderr.isatty()):
            if given.command == "chart":
                show_chart(given)
            else:
                show = show_classes if given.command == "classes" else show_answer
                show(given, read_question(given))
        sys.stdout.flush()
    except (ValueError, TypeError, OSError, ImportError) as error:
        if not _is_closed_pipe(error):
            print("consecknf: error:", printable(" ".join(str(error).split())), file=sys.stderr)
            return _BAD_INPUT
        # Python flushes once more on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        print("consecknf: error: this needs more memory than there is", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        sys.set_int_max_str_digits(digits)
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    # Windows reports it as an invalid argument, but so it does a bad file name.
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_invalid

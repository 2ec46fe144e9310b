"""Running a command, and turning whatever stops it into one line and an exit status."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lifedists._cli import commands, forecasts, plans
from lifedists._cli.arguments import UsageError, build_parser
from lifedists._numerics.backends.compiled.machine import on_compile

_PATIENCE = 2.0  # seconds
_COMMANDS = {
    "compare": commands.compare,
    "fit": commands.fit,
    "regress": commands.regress,
    "forecast": forecasts.forecast,
    "plan": plans.plan,
    "models": commands.models,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may hold letters that a Windows console or a pipe cannot encode.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(argv)
    except UsageError as error:
        return _stop(str(error), 2)
    except KeyboardInterrupt:
        return _stop("interrupted.", 130)
    except OSError as error:
        if _is_closed_pipe(error):
            # Otherwise Python complains when it flushes the closed pipe at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        return _stop(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except (ValueError, ImportError) as error:
        return _stop(str(error))
    except MemoryError as error:
        is_ours = "too little memory" in str(error)
        return _stop(str(error) if is_ours else "there is too little memory for these data.")
    except Exception as error:
        if os.environ.get("LIFEDISTS_DEBUG"):
            raise
        return _stop(f"unexpected {error!r}; set LIFEDISTS_DEBUG=1 to see where it arose.")
    return 0


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument. With a file's name, that is a bad name."""
    is_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows


def _run(argv: Sequence[str] | None) -> None:
    parser = build_parser()
    args, extra = parser.parse_known_args(argv)
    if extra:
        is_value = getattr(args, "failed", None) and not extra[0].startswith("--")
        advice = "; for several values repeat the flag: --failed A --failed B" if is_value else ""
        parser.error(f"unrecognized arguments: {' '.join(extra)}{advice}")
    if args.command is None:
        parser.print_help()
        return
    with warnings.catch_warnings(record=True) as caught, _explained_wait():
        warnings.simplefilter("always", UserWarning)
        _COMMANDS[args.command](args)
    sys.stdout.flush()
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say(f"warning: {message}")


@contextmanager
def _explained_wait() -> Iterator[None]:
    """Say why, once, if compiling makes a first run slow."""
    is_said = False

    def notify(seconds: float) -> None:
        nonlocal is_said
        if seconds > _PATIENCE and not is_said:
            is_said = True
            _say("compiling these models for this processor; later runs reuse the code.")

    token = on_compile.set(notify)
    try:
        yield
    finally:
        on_compile.reset(token)


def _say(message: str) -> None:
    print("lifedists:", *message.splitlines(), file=sys.stderr)


def _stop(message: str, status: int = 1) -> int:
    _say(message)
    return status

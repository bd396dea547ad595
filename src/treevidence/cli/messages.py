"""What a command says on standard error, and the status with which it ends."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from treevidence.errors import EstimationError, InputError, TreevidenceWarning
from treevidence.signals import as_interruptions

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141

_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# A message may also start with a file's name, as in "trees is not UTF-8".
_LEADING_PARAMETER = re.compile(r"^[a-z_]+(?= must be | has no effect )|^(?:top|burnin)(?= is )")


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a file cannot steer the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {_naming_option(message)}")


def _naming_option(message: str) -> str:
    """The library speaks of `prior_mean`, where this user typed `--prior-mean`."""
    return _LEADING_PARAMETER.sub(lambda found: "--" + found[0].replace("_", "-"), message)


@contextmanager
def reported() -> Iterator[None]:
    """Turn warnings and foreseen errors into one line each and an exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", TreevidenceWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(CLOSED_PIPE) from None
    except InputError as error:
        raise _stop(f"error: {_naming_option(str(error))}", BAD_INPUT) from None
    except (EstimationError, OSError) as error:
        raise _stop(f"error: {error}", FAILED) from None
    except MemoryError:
        raise _stop("error: out of memory; try fewer threads, draws or trees", FAILED) from None
    except KeyboardInterrupt:
        raise _stop("interrupted", INTERRUPTED) from None


@contextmanager
def ending_by_signal() -> Iterator[None]:
    """SIGTERM interrupts as Ctrl-C does, but ends with a status of its own, as in a shell."""
    with as_interruptions() as caught:
        try:
            yield
        except typer.Exit as ending:
            if caught and ending.exit_code == INTERRUPTED:
                raise typer.Exit(128 + caught[0]) from None
            raise


def _stop(message: str, status: int) -> typer.Exit:
    say(message)
    return typer.Exit(status)


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int | None], None] | None]:
    """Yield a function of the work done and the total, or None where no one is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        unit,
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=None)

    def show(done: int, total: int | None) -> None:
        # Not before the first call: until then the user may be typing standard input.
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield show
    finally:
        bar.stop()

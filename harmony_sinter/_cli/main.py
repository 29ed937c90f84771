"""Chooses a subcommand, and turns users' mistakes into one message."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from tqdm import tqdm

from harmony_sinter._cli import collect, compare, decoders, estimate, fit, predict
from harmony_sinter._cli.arguments import Parser, UsageError
from harmony_sinter._sampling.jobs import CollectionError
from harmony_sinter._version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 1 for a failure, 2 for a bad command line, 130 after Ctrl-C."""
    parser = build_parser()
    arguments = sys.argv[1:] if argv is None else argv
    if not arguments:
        parser.print_help(sys.stderr)
        return 2
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread:
        # A batch system's request to stop must also remove partial output and end the workers.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args = parser.parse_args(arguments)
            args.run(args)
            sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits.
        return 1
    except (ValueError, OSError, ImportError, MemoryError, CollectionError) as error:
        if os.environ.get("HARMONY_TRACEBACK"):
            raise
        _say("error", _explain(error))
        return 2 if isinstance(error, UsageError) else 1
    finally:
        if in_main_thread:
            signal.signal(signal.SIGTERM, previous)


def build_parser() -> Parser:
    parser = Parser(
        prog="harmony-sinter",
        description="Fast, near-optimal decoders for Stim and sinter.",
        epilog="`harmony-sinter COMMAND --help` describes a command. Plot and combine statistics with sinter itself.",
    )
    parser.add_argument("--version", action="version", version=f"harmony-sinter {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in (
        ("collect", collect),
        ("compare", compare),
        ("estimate", estimate),
        ("predict", predict),
        ("fit", fit),
        ("decoders", decoders),
    ):
        summary = module.SUMMARY
        command = commands.add_parser(name, help=summary, description=summary, epilog=module.EXAMPLE)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use a smaller model or decoder, or fewer processes."
    return str(error)


def _say(kind: str, message: object) -> None:
    tqdm.write(f"harmony-sinter: {kind}: {message}", file=sys.stderr)

"""The command line: ``python -m pymoo_dualpso {solve, report, study, curves, benchmark}``."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from . import __version__
from ._base.words import printable
from ._commands.benchmarks.curves import curves
from ._commands.benchmarks.speed import TABLE_NAMES, benchmark
from ._commands.benchmarks.suites import ABLATED, RIVALS, SUITES, ablation
from ._commands.report import report
from ._commands.solve import solve
from ._optimiser.interface import RETIRED
from .study import run_study
from .study._study import ALGORITHMS


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a positive integer, got {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m pymoo_dualpso", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pymoo-dualpso {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    one = command("solve", "Solve one of pymoo's named problems.")
    one.add_argument("name", help="a name that pymoo's get_problem knows, such as osy")
    one.add_argument("arguments", nargs="*", type=int, help="integers that the problem needs, as in: dascmop1 8")
    one.add_argument("--out", type=Path, metavar="DIR", help="write front.csv and the plots here")
    one.add_argument("--pop-size", type=_count, metavar="N", help="default: 100, or 200 with --paper")
    one.add_argument("--generations", type=_count, default=200, metavar="N", help="default: 200")
    one.add_argument("--seed", type=int, default=1, help="default: 1")
    one.add_argument("--paper", action="store_true", help="run the published algorithm, without extensions")

    state = command("report", "Show the state of a campaign, also while it runs.")
    state.add_argument("journal", type=Path, help="the campaign's SQLite file")
    state.add_argument("--out", type=Path, metavar="DIR", help="write report.html, two CSV files and two plots here")

    many = command("study", "Compare the default, paper(), NSGA2 and Woldesenbet's algorithm over many runs.")
    many.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder, or one to resume")
    many.add_argument("--runs", type=_count, default=50, metavar="N", help="default: 50")
    many.add_argument("--jobs", type=_count, default=1, metavar="N", help="processes; default: 1")
    many.add_argument("--suite", choices=SUITES, default="paper", help="default: paper")
    many.add_argument("--pop-size", type=_count, default=200, metavar="N", help="default: 200")
    many.add_argument("--generations", type=_count, default=100, metavar="N", help="default: 100")
    many.add_argument("--rivals", nargs="+", choices=RIVALS, default=[], help="more of pymoo's algorithms")
    many.add_argument(
        "--ablation",
        nargs="*",
        choices=(*ABLATED, *RETIRED),
        metavar="PART",
        help=f"compare the default with each of these parts off instead; default: all of {', '.join(ABLATED)}",
    )

    few = command("curves", "Compare expensive() with the default, NSGA2 and Optuna's TPE, on 100 evaluations at most.")
    few.add_argument("--out", type=Path, required=True, metavar="DIR", help="write curves.png here")
    few.add_argument("--runs", type=_count, default=7, metavar="N", help="default: 7")
    few.add_argument("--jobs", type=_count, default=1, metavar="N", help="processes; default: 1")
    few.add_argument("--ablation", action="store_true", help="also measure what each part of expensive() is worth")

    timing = command("benchmark", "Measure time and memory, and how busy a campaign keeps its workers.")
    timing.add_argument("--tables", nargs="+", choices=TABLE_NAMES, default=TABLE_NAMES, help="default: all")
    timing.add_argument("--repeats", type=_count, default=3, metavar="N", help="the best time counts; default: 3")
    return parser


def _study(args: argparse.Namespace) -> None:
    ablates = args.ablation is not None
    algorithms = ablation(args.ablation or ABLATED) if ablates else dict(ALGORITHMS)
    algorithms |= {name: RIVALS[name] for name in args.rivals}
    with ProcessPoolExecutor(args.jobs) if args.jobs > 1 else nullcontext() as executor:
        written = run_study(
            SUITES[args.suite](),
            args.out,
            algorithms,
            runs=args.runs,
            pop_size=args.pop_size,
            n_gen=args.generations,
            compare=["default"] if ablates else ["default", "paper"],
            executor=executor,
        )
    print(f"Wrote {written}")


def _main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the terminal's encoding.
    try:
        if args.command == "solve":
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "No feasible point")  # The summary already reports this.
                solve(args.name, args.arguments, args.out, args.pop_size, args.generations, args.seed, paper=args.paper)
        elif args.command == "report":
            report(args.journal, args.out)
        elif args.command == "curves":
            curves(args.out, args.runs, args.jobs, ablation=args.ablation)
        elif args.command == "study":
            _study(args)
        else:
            benchmark(args.tables, args.repeats)
    except BrokenPipeError:  # The program that reads our output, such as `head`, has closed the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        outlook = " The same command resumes the study." if args.command == "study" else ""
        print(f"\nInterrupted.{outlook}", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(_main())

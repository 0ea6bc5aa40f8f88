"""Measure dofppr, and write the tables into the docs."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

from . import headlines
from .data import ROOT, Absent
from .machine import describe_machine
from .pages import Pages
from .parts import Part, all_parts, is_named
from .run import Run, quietly
from .tables import GUARDS, Maker


def parser_of_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", help="groups, parts or tables; without any, list them")
    add("--quick", action="store_true", help="run at a toy size, and write nothing")
    add("--peers", action="store_true", help="compute the peers' accuracy anew")
    add("--jobs", type=int, default=-1, help="processes for accuracy; by default all")
    add(
        "--shared",
        type=Path,
        default=os.environ.get("DOFPPR_SHARED", ROOT.parent / "shared"),
        help="the folder of labelled series; by default DOFPPR_SHARED, or ../shared",
    )
    return parser


def list_parts(parts: Sequence[Part]) -> None:
    width = max(len(part.name) for part in parts)
    for part in parts:
        print(f"{part.name:{width}}  {part.summary}")
    print("\nName a part, or the group accuracy or speed. --help has the options.")


def renew(name: str, make: Maker, run: Run, pages: Pages) -> bool:
    """Measure one table and write it. Return False if it needs something absent."""
    began = perf_counter()
    try:
        result = quietly(make, run)
    except Absent as reason:
        print(f"{name}: left alone, since {reason}", flush=True)
        return False
    source = f"`python -m benchmarks {name}`"
    if is_named(name, "speed"):
        source += f", on {describe_machine()}"
    text = result.markdown(source)
    print(f"{name}: {perf_counter() - began:.1f} s", flush=True)
    if not run.quick:
        print(f"\n{text}\n", flush=True)
        if make not in GUARDS:
            pages.write(name, text)
    return True


def main(arguments: Sequence[str] | None = None, root: Path = ROOT) -> None:
    parser, parts, pages = parser_of_options(), all_parts(), Pages(root)
    options = parser.parse_args(arguments)
    if not options.names and not options.quick:
        return list_parts(parts)
    makers = {name: make for part in parts for name, make in part.tables.items()}
    for asked in options.names:
        if not any(is_named(name, asked) for name in makers):
            parser.error(f"no part is called {asked}; python -m benchmarks lists them")
    chosen = [
        name
        for name in makers
        if not options.names or any(is_named(name, one) for one in options.names)
    ]
    # A missing marker should not come to light after minutes of work.
    try:
        for name in (one for one in chosen if makers[one] not in GUARDS):
            pages.page_of(name)
    except LookupError as error:
        parser.error(str(error))

    store = root / "benchmarks" / "peers.json"
    run = Run(options.shared, store, options.quick, options.peers, options.jobs)
    began = perf_counter()
    done = sum(renew(name, makers[name], run, pages) for name in chosen)
    if not run.quick:
        pages.write(headlines.NAME, headlines.markdown(pages))
    print(f"Measured {done} of {len(chosen)} tables in {perf_counter() - began:.0f} s.")

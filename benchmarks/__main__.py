"""Run every benchmark, or the named ones. Peer programs are used when they are on PATH."""

import argparse
import importlib
import pkgutil
import sys
import traceback
from pathlib import Path

from ._common import MISSING, machine


def main() -> int:
    folder = str(Path(__file__).parent)
    topics = [module.name for module in pkgutil.iter_modules([folder]) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    chosen = parser.parse_args().topics or topics
    if unknown := [topic for topic in chosen if topic not in topics]:
        parser.error(f"there is no topic {unknown[0]!r}; choose from {', '.join(topics)}")
    print(machine())
    failed = []
    for topic in chosen:
        print(f"\n# {topic}\n", flush=True)
        sys.argv[1:] = []  # a topic may have options of its own
        try:
            importlib.import_module(f"benchmarks.{topic}").main()
        except Exception:
            traceback.print_exc()
            failed.append(topic)
    if MISSING:
        print(f"\nNot found on PATH, so not compared: {', '.join(sorted(MISSING))}")
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

"""Every figure of speed and memory, in about a quarter of an hour. Leave the machine alone.

Each benchmark also runs by itself, with options of its own: python -m benchmarks.decks --help
"""

import argparse
import subprocess
import sys

NAMES = (
    "features",
    "analyse",
    "startup",
    "live",
    "folder",
    "decks",
    "day",
    "dashboard_latency",
    "dashboard_day",
    "takes",
    "bag",
    "archive_scale",
    "search",
    "vectors",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(NAMES)}")
    failed = []
    for name in parser.parse_args().names or NAMES:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    if failed:
        raise SystemExit(f"These did not finish: {', '.join(failed)}")


if __name__ == "__main__":
    main()

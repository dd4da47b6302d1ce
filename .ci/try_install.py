"""Installs Earmark into an empty environment outside the checkout, and uses it as a newcomer would.

    python3 .ci/try_install.py [--git] [--lowest] [--keep FOLDER]

The environment gets the Python that runs this script. While it is used, it is read-only and cannot
find PortAudio.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

CHECKOUT = Path(__file__).resolve().parents[1]
COMPILING = "First run"
# Root writes to read-only folders until it gives up the right to.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
HIDE_PORTAUDIO = """
import ctypes.util
find = ctypes.util.find_library
ctypes.util.find_library = lambda name: None if "portaudio" in name else find(name)
"""
CUT_THE_DEMO = """
import importlib.resources, soundfile
demo, rate = soundfile.read(importlib.resources.files("earmark") / "demo.opus")
with open("songs.csv", "w") as sheet:
    print("file,country", file=sheet)
    for k, start in enumerate(range(0, len(demo) - 12 * rate, 6 * rate)):
        soundfile.write(f"{k}.wav", demo[start : start + 12 * rate], rate)
        print(f"{k}.wav", ("Slovenia", "Mali", "Peru")[k % 3], sep=",", file=sheet)
"""


class Trial:
    def __init__(self, folder: Path) -> None:
        self.folder, self._home = folder, folder / "environment"
        venv.create(self._home, with_pip=True, symlinks=True)
        self.python = str(self._home / "bin" / "python")
        (folder / "site").mkdir()
        (folder / "site" / "sitecustomize.py").write_text(HIDE_PORTAUDIO)
        self._variables = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | {
            "PYTHONPATH": str(folder / "site"),
            # Compiles the modules that are used, which is quicker than pip compiling them all.
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        }

    def pip(self, *arguments: str) -> None:
        self.run([self.python, "-m", "pip", "--quiet", *arguments])

    def run(self, command: list[str], status: int = 0) -> str:
        return finished(self._start(command, self._variables), status)

    def start_earmark(self, arguments: str) -> subprocess.Popen[str]:
        command = [*AS_A_USER, str(self._home / "bin" / "earmark"), *arguments.split()]
        return self._start(command, self._variables | {"XDG_CACHE_HOME": f"{self.folder}/cache"})

    def earmark(self, arguments: str, status: int = 0) -> str:
        return finished(self.start_earmark(arguments), status)

    @contextmanager
    def read_only(self) -> Iterator[None]:
        subprocess.run(["chmod", "-R", "a-w", self._home], check=True)
        try:
            yield
        finally:
            subprocess.run(["chmod", "-R", "u+w", self._home], check=True)
        expect(not list(self._home.rglob("*.nbi")), "kernels were cached in a read-only install")

    def _start(self, command: list[str], variables: dict[str, str]) -> subprocess.Popen[str]:
        print("$", shlex.join(command).rpartition("/bin/")[2].splitlines()[0], flush=True)
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, env=variables, text=True, **output)


def expect(condition: object, otherwise: str) -> None:
    if not condition:
        sys.exit(f"The trial failed: {otherwise}")


def finished(process: subprocess.Popen[str], status: int = 0) -> str:
    with process:
        said = process.stdout.read()
    print(said, end="", flush=True)
    expect(process.returncode == status, f"the status was {process.returncode}, not {status}")
    expect("Traceback" not in said, "there was a traceback")
    return said


def lower_bounds() -> str:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["reports"]]
    return "\n".join(need.replace(">=", "==") for need in needs if ">=" in need)


def install(trial: Trial, git: bool, options: list[str]) -> None:
    if git:
        trial.pip("install", *options, f"git+{CHECKOUT.as_uri()}")
    else:
        trial.pip("wheel", "--no-deps", str(CHECKOUT))
        trial.pip("install", *options, *map(str, trial.folder.glob("earmark-*.whl")))


def try_demo(trial: Trial) -> None:
    """The page is fetched while the first run compiles."""
    demo = trial.start_earmark("demo --speed max --no-browser --port 0 --out demo")
    try:
        url = next(line.split()[1] for line in demo.stdout if line.startswith("Dashboard:"))
        fetch, static = build_opener(ProxyHandler({})).open, CHECKOUT / "earmark/dashboard/static"
        for file in filter(Path.is_file, static.rglob("[!.]*")):
            route = file.relative_to(static).as_posix().removesuffix("index.html")
            with fetch(urljoin(url, route), timeout=120) as reply:
                expect(reply.read() == file.read_bytes(), f"{file.name} was not served")
    finally:
        said = finished(demo)
    expect(COMPILING in said, "the first run did not say that it compiles")
    segments = (trial.folder / "demo" / "segments.csv").read_text()
    expect(",speech," in segments, "the demo's talk was not found")


def try_files(trial: Trial) -> None:
    trial.run([trial.python, "-c", CUT_THE_DEMO])
    replay = "replay 0.wav --speed max --no-browser --port 0"
    trial.earmark(f"{replay} --model marolt")
    expect(COMPILING not in trial.earmark(f"{replay} --out take"), "kernels were compiled again")
    trial.earmark("export take --format report --out take.html")
    trial.earmark("archive add songs --metadata songs.csv --jobs 1")


def try_out(folder: Path, git: bool, lowest: bool) -> None:
    trial, options = Trial(folder), ["--no-compile"]
    if lowest:
        (folder / "lowest.txt").write_text(lower_bounds())
        options += ["--constraint", "lowest.txt"]
    install(trial, git, options)
    report = "archive report songs --out songs.html"
    with trial.read_only():
        expect(re.fullmatch(r"earmark \d\S+\n", trial.earmark("--version")), "no version")
        expect("PortAudio" in trial.earmark("devices", status=1), "PortAudio was not asked for")
        try_demo(trial)
        try_files(trial)
        remedy = trial.earmark(report, status=1).rpartition("Install it with: ")[2]
    trial.run([*shlex.split(remedy), "--quiet", *options])
    with trial.read_only():
        trial.earmark(report)
    expect("Slovenia" in (folder / "songs.html").read_text(), "the report lacks the countries")
    print(f"Earmark installs and runs on Python {sys.version.split()[0]}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--git", action="store_true", help="install the last commit, not a wheel")
    parser.add_argument("--lowest", action="store_true", help="use the oldest dependencies allowed")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work in this new folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="earmark-") as scratch:
        try_out((arguments.keep or Path(scratch)).resolve(), arguments.git, arguments.lowest)


if __name__ == "__main__":
    main()

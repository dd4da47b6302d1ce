"""Checks that wheels alone install Earmark, with every extra, on Windows and macOS.

    .venv/bin/python .ci/try_wheels.py

pip's --platform chooses the wheels, but judges markers by this system. So the project's own markers
are judged here, for each of those systems.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
MARKERS = ("sys_platform", "platform_machine", "platform_release")
SYSTEMS = {
    "win_amd64": ("win32", "AMD64", "10"),
    "macosx_13_0_x86_64": ("darwin", "x86_64", "22.6.0"),
    "macosx_13_0_arm64": ("darwin", "arm64", "22.6.0"),
}


def requirements(texts: list[str], system: dict[str, str]) -> list[str]:
    found = []
    for need in map(Requirement, texts):
        if need.name == PROJECT["name"]:
            for extra in need.extras:
                found += requirements(PROJECT["optional-dependencies"][extra], system)
        elif need.marker is None or need.marker.evaluate(system):
            found.append(str(need).partition(";")[0])
    return found


def resolve(needs: list[str], platform: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as unused:
        options = f"--dry-run --quiet --report - --only-binary :all: --platform {platform}".split()
        command = [sys.executable, "-m", "pip", "install", *options, "--target", unused, *needs]
        report = json.loads(subprocess.check_output(command))
    return {each["metadata"]["name"]: each["metadata"]["version"] for each in report["install"]}


def main() -> None:
    for platform, values in SYSTEMS.items():
        system = dict(zip(MARKERS, values, strict=True))
        chosen = resolve(requirements([*PROJECT["dependencies"], "earmark[all]"], system), platform)
        versions = ", ".join(f"{name} {chosen[name]}" for name in ("av", "numba", "numpy"))
        print(f"{platform}: {len(chosen)} wheels, with {versions}")


if __name__ == "__main__":
    main()

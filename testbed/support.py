"""Helpers that tests in several packages share."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import strategies as st

CORPUS = Path(__file__).parents[2] / "shared" / "corpus"

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus in ../shared is absent")


def lacking(what, install):
    """Skip for want of a system package, or fail where all of them should be installed."""
    reason = f"needs {what}: {install}"
    if os.environ.get("EARMARK_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name, package):
    """The path of a program from a Debian package."""
    return shutil.which(name) or lacking(name, f"sudo apt-get install {package}")


def need_large_model():
    from earmark.models.encoder.weights import is_installed

    if not is_installed():
        lacking("the large model's weights", "earmark models get large")


def cut_points(length):
    """Places at which to split an array into blocks, empty ones included."""
    return st.lists(st.integers(0, length), max_size=12).map(sorted)


class StandInAnalyser:
    """Gives a class with `push` the two halves that a deck calls."""

    def measure(self, samples):
        return SimpleNamespace(frames=len(samples), samples=samples)

    def interpret(self, measured):
        return self.push(measured.samples)

"""What a finished run says it found, and the status that it exits with."""

from collections import Counter
from collections.abc import Mapping
from functools import cache

from earmark.analysis.precompile import compile_ahead
from earmark.cli.terminal import notice, say, warn
from earmark.stream.outcome import Outcome
from earmark.wording import clock, count

FAILED = 1
FLAGGED = 3
COMPILING = "First run: compiling the analysis, which takes about half a minute and happens once."


@cache
def begin_first_run(reassurance: str = "") -> None:
    """Say that kernels are being compiled, and put a second core to it."""
    notice(f"{COMPILING} {reassurance}".strip())
    compile_ahead()


def report(outcome: Outcome, name: str | None = None) -> None:
    """One line for a take, under its folder's name unless another is given, and any problems."""
    if outcome.folder:
        say(in_a_line(outcome, name))
    report_problems(outcome)


def in_a_line(outcome: Outcome, name: str | None = None) -> str:
    found = [clock(outcome.duration)]
    if outcome.segments:
        labels = Counter(segment.label for segment in outcome.segments)
        found += [_counted("segment", labels), _counted("flag", outcome.flags)]
    if copies := sum(each.duplicate is not None for each in outcome.resemblances):
        found.append(count(copies, "likely duplicate"))
    return f"{name or outcome.folder}: {'already analysed, ' * outcome.skipped}{', '.join(found)}"


def report_problems(outcome: Outcome) -> None:
    if outcome.set_aside:
        notice(f"The take that was in {outcome.folder} is set aside as {outcome.set_aside}")
    for problem in filter(None, (*outcome.warnings, outcome.error)):
        warn(problem)


def exit_status(outcomes: list[Outcome], fail_on: set[str]) -> int:
    flagged = False
    for outcome in outcomes:
        if kinds := sorted(fail_on & outcome.flags.keys()):
            flagged = True
            warn(f"{outcome.folder or outcome.source} is flagged for {', '.join(kinds)}.")
    if any(outcome.error for outcome in outcomes):
        return FAILED
    return FLAGGED if flagged else 0


def _counted(noun: str, counts: Mapping[str, int]) -> str:
    total = sum(counts.values())
    if not total:
        return f"no {noun}s"
    kinds = ", ".join(f"{number} {kind}" for kind, number in Counter(counts).most_common())
    return f"{count(total, noun)} ({kinds})"

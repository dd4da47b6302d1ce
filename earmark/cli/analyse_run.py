"""One run of ``earmark analyse``: a single take, or a batch that carries on from the last."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from earmark.cli import summary
from earmark.cli.interrupts import Interrupts
from earmark.cli.reanalyse import reanalysed
from earmark.cli.takes import progress_bar
from earmark.cli.terminal import notice, print_table, progress, say, warn
from earmark.errors import EarmarkError
from earmark.runtime.first_run import when_compiling
from earmark.runtime.process import usable_cores
from earmark.stream.batch import REPORT_SECONDS, FileJob, analyse_files
from earmark.stream.batch_plan import BatchPlan, plan_batch, plan_single
from earmark.stream.outcome import Outcome, outcome_of
from earmark.takes.fixity import relink
from earmark.takes.folder import is_take
from earmark.takes.recovery import open_take, read_take
from earmark.takes.resemblances import in_words
from earmark.takes.take import Take
from earmark.wording import clock, count, some


def analyse_one(job: FileJob, stop: Interrupts, quiet: bool) -> Outcome:
    when_compiling(summary.begin_first_run)
    plan = plan_single(job)
    outcome = _resume(job, stop) if plan.to_resume else _play(plan.to_analyse[0], stop)
    if outcome.segments and not quiet:
        rows = [
            (clock(piece.start), clock(piece.end), piece.label, f"{piece.confidence:.0%}")
            for piece in outcome.segments
        ]
        print_table(["start", "end", "label", "confidence"], rows)
        for found in outcome.resemblances:
            say(f"{clock(found.start)} to {clock(found.end)}: {in_words(found)}")
    (summary.report_problems if quiet else summary.report)(outcome)
    return outcome


def analyse_many(
    jobs: list[FileJob], out: Path, workers: int | None, stop: Interrupts, quiet: bool
) -> list[Outcome]:
    """Each job's folder is only the name that it would like."""
    if out.is_file() or is_take(out):
        raise EarmarkError(f"{out} cannot hold a take for each file. Choose another folder.")
    outcomes = []
    for outcome in _carry_out(plan_batch(jobs, out, warn), workers or usable_cores(), stop):
        outcomes.append(outcome)
        (summary.report_problems if quiet else summary.report)(outcome)
    skipped = sum(outcome.skipped for outcome in outcomes)
    good = sum(outcome.error is None for outcome in outcomes) - skipped
    earlier = f" Skipped {count(skipped, 'file')} analysed before." if skipped else ""
    notice(f"Analysed {good} of {len(jobs)} files into {out}.{earlier}")
    return sorted(outcomes, key=lambda outcome: outcome.source)


def _carry_out(plan: BatchPlan, workers: int, stop: Interrupts) -> Iterator[Outcome]:
    yield from (_skip(job) for job in plan.finished if not stop.requested)
    yield from (_resume(job, stop) for job in plan.to_resume if not stop.requested)
    with progress_bar(count(len(plan.to_analyse), "file")) as show:
        yield from analyse_files(
            plan.to_analyse, workers, show, summary.begin_first_run, lambda: stop.requested
        )


def _play(job: FileJob, stop: Interrupts) -> Outcome:
    deck = replace(job, settings=replace(job.settings, second_core=usable_cores() > 1)).deck()
    deck.start()
    with progress() as bar:
        task = bar.add_task(job.path.name, total=deck.status().length)
        while not deck.wait(REPORT_SECONDS):
            bar.update(task, completed=deck.status().analysed)
            if stop.requested:
                deck.stop()
    return deck.outcomes[0]


def _skip(job: FileJob) -> Outcome:
    """The take is only read, unless its source has moved."""
    warnings = []
    try:
        take = _follow_source(read_take(job.folder), job)
    except EarmarkError as error:
        take, warnings = Take(job.folder, read_only=True), [str(error)]
    asked = job.settings.options().items()
    if other := [name for name, value in asked if take.info.options.get(name) != value]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in other)
        warnings.append(f"{job.folder} was made with another {flags}. See earmark reanalyse.")
    if lacking := [name for name in job.notes if name not in take.info.notes]:
        warnings.append(f"{job.folder} was made without --note {some(lacking)}. See earmark open.")
    return replace(outcome_of(take), warnings=tuple(warnings), skipped=True)


def _resume(job: FileJob, stop: Interrupts) -> Outcome:
    with progress_bar(f"Finishing {job.folder}") as show:

        def follow(share: float) -> None:
            if stop.requested:
                raise EarmarkError(f"{job.folder} is still incomplete.")
            show(share)

        try:
            take = _follow_source(open_take(job.folder, show), job)
            return outcome_of(reanalysed(take, job.settings.options(), follow))
        except EarmarkError as error:
            return Outcome(str(job.path), error=str(error))


def _follow_source(take: Take, job: FileJob) -> Take:
    if not all(path.exists() for path in take.audio_paths):
        take = open_take(job.folder)
        notice(f"{job.folder} now refers to {relink(take, job.path)}")
    return take

"""The job of a batch. Each result is stored as it comes, so a job that is killed loses little."""

import json
import multiprocessing
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from time import monotonic, process_time

from treevidence.commands.infer import Watcher, infer_posterior
from treevidence.commands.infer_inputs import Request
from treevidence.comparison.candidates import Wanted
from treevidence.comparison.lineup import Lineup
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError, InputError, TreevidenceWarning
from treevidence.formats.atomic import atomic_path
from treevidence.formats.partitions.loading import load_partition
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.limits import Limits
from treevidence.models.prior_notation import parse_priors
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.report.infer.findings import known_odds
from treevidence.report.infer.verdict import doubts_of, verdicts_of
from treevidence.study.loci import store
from treevidence.study.loci.plan import Plan, Settings, Task, failures_file, result_file, tasks_file
from treevidence.study.loci.store import Stored

_STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def infer_loci(plan: Plan, batch: str) -> None:
    tasks = [Task(*fields) for fields in json.loads(tasks_file(batch).read_bytes())]
    names = {entry.key: entry.name for entry in plan.entries}
    failures, done = {}, 0
    while done < len(tasks):
        for failure in _outcomes(tasks[done:], plan.settings):
            key, done = tasks[done].key, done + 1
            print(f"{names[key]!a}: {failure or 'done'}", file=sys.stderr, flush=True)
            if failure:
                failures[key] = failure
    with atomic_path(failures_file(batch)) as temporary:
        temporary.write_text(json.dumps(failures))


def _outcomes(tasks: list[Task], settings: Settings) -> Iterator[str | None]:
    """Why each task failed, or None. They run in another process, and end where that one dies."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(tasks, settings, receiver, sender), daemon=True)
    worker.start()
    sender.close()
    with receiver:
        for _ in tasks:
            try:
                outcome = receiver.recv()
            except EOFError:
                break
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome
        else:
            worker.join()
            return
    worker.join()
    status = worker.exitcode or 0
    if -status in _STOPPING_SIGNALS:
        raise KeyboardInterrupt
    if -status == signal.SIGKILL:
        yield "Its analysis was killed, perhaps for lack of memory."
    else:
        cause = signal.strsignal(-status) if status < 0 else f"status {status}"
        yield f"Its analysis crashed ({cause})."


def _work(tasks: list[Task], settings: Settings, receiver: Connection, sender: Connection) -> None:
    # Ctrl-C ends it at once, and a job that is gone ends it after this locus.
    receiver.close()
    for kind in (signal.SIGINT, signal.SIGPIPE):
        signal.signal(kind, signal.SIG_DFL)
    warnings.simplefilter("ignore", TreevidenceWarning)  # they are kept as notes
    for task in tasks:
        outcome: str | BaseException | None = None
        try:
            analyse(task, settings)
        except (InputError, EstimationError) as error:
            outcome = f"It could not be analysed: {str(error).rstrip('.')}."
        except (OSError, KeyboardInterrupt) as error:  # no fault of this locus
            outcome = error
        except Exception as error:
            traceback.print_exc()
            outcome = f"Its analysis crashed ({error!r}). The folder logs has the details."
        sender.send(outcome)


def analyse(task: Task, settings: Settings) -> None:
    """Clades are always tested from what was stored, so one added later gets the same odds."""
    path, alignment = result_file(task.key), store.unpacked_alignment(task.alignment)
    stored = Stored.load(path)
    if stored is None or not stored.serves(settings.seconds):
        stored = _sample_trees(alignment, task, settings)
        stored.save(path)
    for split in task.splits:
        if stored.has_odds(split, settings.seconds):
            continue
        began, whole = process_time(), store.unpacked_sample(stored.sample)
        odds = clade_odds(
            *_data_and_model(alignment, stored, settings),
            int(split, 16),
            whole,
            precision=settings.precision,
            seconds=settings.seconds,
            seed=task.seed,
        )
        if odds.stop == "interrupted":
            raise KeyboardInterrupt
        stored.add_odds(split, known_odds(odds, whole), settings.seconds, process_time() - began)
        stored.save(path)


def _sample_trees(alignment: Alignment, task: Task, settings: Settings) -> Stored:
    began = process_time()
    request = Request(
        alignment=alignment,
        output=None,
        model=task.model,
        branch_prior=settings.branch_prior,
        prior_mean=settings.prior_mean,
        priors=settings.priors,
        partition=None,
        outgroup=None,
        clades=None,
        dots=None,
    )
    limits = Limits(settings.precision, settings.seconds, task.seed)
    findings = infer_posterior(request, limits, Watcher(), monotonic())
    if findings.stop == "interrupted":
        raise KeyboardInterrupt
    unmet = [verdict.headline for verdict in verdicts_of(findings) if not verdict.is_met]
    is_cut = findings.is_choice_cut or not findings.sample.converged
    return Stored(
        taxa=list(findings.taxa),
        sites=findings.alignment.states.shape[1],
        seed=task.seed,
        model=findings.model.name,
        substitutions=[(each.name, each.kind) for each in findings.model.substitutions],
        parameters=dict(findings.parameter_columns()),
        branches=store.packed_branches(findings.consensus),
        sample=store.packed_sample(findings.sample),
        notes=[*unmet, *doubts_of(findings), *findings.notes],
        cut_at=settings.seconds if is_cut else None,
        cpu_seconds=process_time() - began,
    )


def _data_and_model(
    alignment: Alignment, stored: Stored, settings: Settings
) -> tuple[Alignment, Model]:
    """As they were sampled: with the chosen model, and without the characters that it rules out."""
    wanted = Wanted(tuple(parse_substitution(name, kind) for name, kind in stored.substitutions))
    priors = parse_priors(settings.branch_prior, settings.prior_mean, settings.priors)
    frame = Model(priors=priors, partition=load_partition(None, alignment))
    lineup = Lineup.to_compare(alignment, [frame], wanted)
    lineup = lineup.of_sites(lineup.observable_sites())
    model = lineup.model(lineup.first)
    if (model.name, lineup.alignment.states.shape[1]) != (stored.model, stored.sites):
        raise EstimationError(f"its clades cannot be tested under {stored.model}. Name a model")
    return lineup.alignment, model

"""Save the runs between two rounds, and take them up again.

The draws and the runs' states must open in every later release: see `FORMAT_VERSION`. What has been
learned from them is a cache. With it, the runs go on exactly as if they had never stopped. Without
it, they learn again from their draws.
"""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from treevidence._version import __version__
from treevidence.errors import InputError
from treevidence.formats.array_archive import Arrays, read_archive, write_archive
from treevidence.formats.messages import warn
from treevidence.mcmc.chain import precise_build
from treevidence.mcmc.context import Sweeps, Walker
from treevidence.mcmc.effort import Shares
from treevidence.mcmc.ensemble import Ensemble, Pace
from treevidence.mcmc.proposal.guides import compiled_guides
from treevidence.mcmc.proposal.learning import Learned
from treevidence.mcmc.proposal.scale_fit import fit_groups
from treevidence.mcmc.proposal.slow_splits import SlowSplits
from treevidence.mcmc.proposal.subsplit_counts import SubsplitCounts

# Raise it, and read the earlier ones too, whenever anything outside the cache changes its meaning.
# That includes the order and the scale of a model's coordinates.
FORMAT_VERSION = 1

_COUNTS = ("rounds", "sampled", "work", "jump_work", "seconds")  # of an ensemble
_FIRST_SECONDS, _USUAL_SECONDS = 5.0, 60.0  # between two saves; the wait doubles
_MOST_SHARE = 0.01  # of the time, for saving


def read_checkpoint(path: Path) -> tuple[dict[str, Any], Arrays]:
    try:
        facts, arrays = read_archive(path)
        is_newer = facts["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, OSError) as error:
        raise damaged(path, error) from None
    if is_newer:
        raise InputError(
            f"{path} was written by a later treevidence, in format {facts['format_version']}. "
            "Upgrade, or leave out --resume to start afresh."
        )
    return facts, arrays


def write_checkpoint(path: Path, facts: Mapping[str, Any], arrays: Arrays) -> None:
    write_archive(path, {"format_version": FORMAT_VERSION, "version": __version__, **facts}, arrays)


def damaged(path: Path, error: Exception) -> InputError:
    cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
    return InputError(
        f"The checkpoint {path} is damaged ({cause}). The results beside it were not touched. "
        "Leave out --resume to start afresh."
    )


class Checkpoint:
    """The file of one ensemble. `stamp` ties it to its analysis, and one with another is stale."""

    def __init__(self, path: Path, stamp: str) -> None:
        self.path, self.stamp = path, stamp
        self._wait, self.has_failed = _FIRST_SECONDS, False
        self._due = time.monotonic() + self._wait

    def load(self, ensemble: Ensemble) -> None:
        """Into a new ensemble, if there is anything to load."""
        if not self.path.exists():
            return
        facts, arrays = read_checkpoint(self.path)
        try:
            if facts["stamp"] == self.stamp:
                _restore(ensemble, facts, arrays)
        except (ValueError, LookupError, TypeError) as error:
            raise damaged(self.path, error) from None

    def save_if_due(self, ensemble: Ensemble) -> None:
        if time.monotonic() >= self._due:
            self.save(ensemble)

    def save(self, ensemble: Ensemble) -> None:
        """A full disk does not end the run, which may yet finish."""
        began, (facts, arrays) = time.monotonic(), _state(ensemble)
        try:
            write_checkpoint(self.path, {"stamp": self.stamp, **facts}, arrays)
        except OSError as error:
            if not self.has_failed:
                warn(f"The checkpoint {self.path} could not be written: {error.strerror}.")
            self.has_failed = True
        else:
            self.has_failed = False
        ended, self._wait = time.monotonic(), min(2 * self._wait, _USUAL_SECONDS)
        self._due = ended + max(self._wait, (ended - began) / _MOST_SHARE)


def _state(ensemble: Ensemble) -> tuple[dict[str, Any], Arrays]:
    """Runs that are still settling will begin again, and end where they would have."""
    walkers = {run: each for run, each in ensemble.walkers.copy().items() if each.settled}
    facts: dict[str, Any] = {name: getattr(ensemble, name) for name in _COUNTS}
    facts |= {
        "is_precise": ensemble.context.build is precise_build(),
        "runs": [[run, each.sweeps, each.rng.bit_generator.state] for run, each in walkers.items()],
        "scouts": [
            [each.trips, each.credit, each.rng.bit_generator.state] for each in ensemble.scouts
        ],
    }
    arrays: Arrays = {} if ensemble.fitted is None else {"fitted": ensemble.fitted}
    for run, walker in walkers.items():
        arrays |= {f"run{run}.parents": walker.parents, f"run{run}.point": walker.point}
        arrays |= _named(f"run{run}.settled", walker.settled)
        for name, table in ensemble.histories[run].tables.items() if ensemble.rounds else ():
            facts[f"run{run}.kept.{name}"] = table.most, table.stride, table.seen
            rows = table.after(0)
            is_tree = rows.dtype == np.intc
            arrays[f"run{run}.kept.{name}"] = (
                rows.astype(np.min_scalar_type(rows.shape[1])) if is_tree else rows
            )
    if ensemble.rounds and ensemble.learned is not None:
        facts["cache"], cached = _cache(ensemble)
        arrays |= {f"cache.{name}": array for name, array in cached.items()}
    return facts, arrays


def _restore(ensemble: Ensemble, facts: dict[str, Any], arrays: Arrays) -> None:
    context = ensemble.context
    if facts["is_precise"]:
        context.use_build(precise_build())
    for name in _COUNTS:
        setattr(ensemble, name, facts[name])
    ensemble.fitted = arrays.get("fitted")
    for scout, (trips, credit, state) in zip(ensemble.scouts, facts["scouts"], strict=False):
        scout.trips, scout.credit, scout.rng.bit_generator.state = trips, credit, state
    for run, sweeps, state in facts["runs"]:
        rng, settled = (
            np.random.default_rng(),
            Sweeps(*_fields(f"run{run}.settled", Sweeps, arrays)),
        )
        rng.bit_generator.state = state
        parents, point = arrays[f"run{run}.parents"], arrays[f"run{run}.point"]
        if point.shape != (context.target.branches + context.target.sites.coordinates,):
            raise ValueError("its trees do not fit the data and the model")
        ensemble.walkers[run] = Walker(parents, point, rng, sweeps, settled, settled)
        for name, table in ensemble.histories[run].tables.items() if ensemble.rounds else ():
            rows = arrays[f"run{run}.kept.{name}"]
            rows = rows.astype(np.intc) if rows.dtype.kind == "u" else rows
            table.restore(rows, *facts[f"run{run}.kept.{name}"])
    if "cache" in facts and facts["version"] == __version__:
        cached = {name.removeprefix("cache."): array for name, array in arrays.items()}
        try:
            _restore_cache(ensemble, facts["cache"], cached)
        except (ValueError, LookupError, TypeError):
            ensemble.learned = None


def _cache(ensemble: Ensemble) -> tuple[dict[str, Any], Arrays]:
    learned, guides, (assessed, shares, slow) = ensemble.learned, ensemble.guides, ensemble.pace
    assert learned is not None
    assert guides is not None
    arrays: Arrays = {"order": learned.order, "scales": learned.scales, "logs": guides.logs}
    arrays |= {f"table{i}": table for i, table in enumerate(learned.proposal.tables())}
    arrays |= _named("counts", guides.counts) | _named("latest", ensemble.latest)
    arrays |= _named("slow", slow) | {"slow_keys": guides.slow_keys}
    for i, place in enumerate(ensemble.scouted):
        arrays |= _named(f"scouted{i}", place)
    facts = {"trees": learned.trees, "sweeps": guides.sweeps, "scouted": len(ensemble.scouted)}
    return facts | {"assessed": assessed, "shares": [*map(float, shares)]}, arrays


def _restore_cache(ensemble: Ensemble, facts: dict[str, Any], arrays: Arrays) -> None:
    context, order, scales = ensemble.context, arrays["order"], arrays["scales"]
    proposal = context.build.Proposal(context.target, order, context.parsimony_share)
    for i, table in enumerate(proposal.tables()):
        table[:] = arrays[f"table{i}"]
    proposal.scales = fit_groups(context.model, scales, context.build)
    ensemble.learned = Learned(proposal, order, facts["trees"], scales)
    counts = SubsplitCounts(*_fields("counts", SubsplitCounts, arrays))
    counts = counts._replace(total=float(counts.total))
    ensemble.guides = compiled_guides(
        context, counts, arrays["logs"], facts["sweeps"], arrays["slow_keys"]
    )
    ensemble.latest = Sweeps(*_fields("latest", Sweeps, arrays))
    ensemble.scouted = [
        Sweeps(*_fields(f"scouted{i}", Sweeps, arrays)) for i in range(facts["scouted"])
    ]
    slow = SlowSplits(*_fields("slow", SlowSplits, arrays)) if "slow.keys" in arrays else None
    jumps, coupled_jumps, is_focused = facts["shares"]
    ensemble.pace = Pace(facts["assessed"], Shares(jumps, coupled_jumps, bool(is_focused)), slow)


def _named(prefix: str, record: Any) -> Arrays:
    """The fields of a named tuple, or of None."""
    fields = record._asdict() if record else {}
    return {f"{prefix}.{name}": np.asarray(value) for name, value in fields.items()}


def _fields(prefix: str, kind: Any, arrays: Arrays) -> list[Any]:
    return [arrays[f"{prefix}.{name}"] for name in kind._fields]

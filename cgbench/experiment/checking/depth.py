"""Foreign learners whose scores show that they are no single tree of their run's depth."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cgbench.experiment.checking.proofs import Optima, proves_optimum, stored_input
from cgbench.experiment.foreign.arguments import FRAME, GAPS
from cgbench.experiment.methods import is_foreign
from cgbench.experiment.storage.record import Record
from cgbench.search.goal import MAX_DEPTH


def is_unseen(record: Record) -> bool:
    """Whether the run's model is foreign and not stored, so that its depth cannot be read off."""
    is_scored = record.scores is not None
    return is_foreign(record.settings.method) and is_scored and record.tree is None


def too_deep(runs: Sequence[Record], proofs: Iterable[Record], shipped: Optima) -> set[str]:
    """The keys of the unseen `runs` that predict too many classes, or beat an optimum."""
    proved = defaultdict(list)
    for proof in filter(proves_optimum, proofs):
        proved[_rows(proof)].append(proof)
    found = set()
    for run in runs:
        settings, scores = run.settings, run.scores
        assert scores is not None
        # What no deeper tree reaches, no shallower one does.
        ceilings = [
            proof.scores.train_correct
            for proof in proved[_rows(run)]
            if proof.scores and proof.settings.depth >= settings.depth and _covers(proof, run)
        ]
        if run.follows_paper:
            deeper = range(settings.depth, MAX_DEPTH + 1)
            keys = [(settings.dataset, depth, settings.split) for depth in deeper]
            ceilings += [shipped[key] for key in keys if key in shipped]
        n_predicted = sum(map(any, zip(*scores.test_confusion, strict=True)))
        if n_predicted > 2**settings.depth or any(scores.train_correct > c for c in ceilings):
            found.add(settings.key)
    return found


def _rows(record: Record) -> tuple[object, ...]:
    settings = record.settings
    return settings.fingerprint, record.data.n_features, settings.protocol, settings.split


def _covers(proof: Record, run: Record) -> bool:
    """A learner that sees missing values or categories has splits that thresholds lack."""
    has_categories = any("=" in name for name in proof.feature_names)
    sees_more = {GAPS: bool(proof.fills), FRAME: bool(proof.fills) or has_categories}
    return proof.settings.has_sets or not sees_more.get(stored_input(run.settings))

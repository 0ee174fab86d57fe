"""Whether a comparison passes, in words and as JUnit XML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from cgbench.experiment.checking.proofs import Contradiction
from cgbench.experiment.checking.regression import (
    OTHER_DATA,
    Outcome,
    grouped,
    method_name,
    name_of,
)
from cgbench.trees.phrases import printable
from cgbench.wording import agreeing, counted

NAMED_RUNS = 3
NO_COUNTERPART = "no counterpart in the baseline"


@dataclass(frozen=True)
class Verdict:
    """`absent` names the runs that are not stored, of those that `expected_by` has."""

    outcome: Outcome
    contradictions: Sequence[Contradiction]
    absent: Sequence[str]
    expected_by: str
    strict: bool
    exact: bool

    @property
    def faults(self) -> list[str]:
        """Why the check fails, if it does."""
        changes, faults = self.outcome.changes, []
        if self.contradictions:
            faults.append(f"{len(self.contradictions)} proof(s) or bound(s) contradicted")
        methods = {method_name(pair.now) for pair in self.outcome.pairs}
        other_data = {change.run for change in changes if change.what == OTHER_DATA}
        shifted = {change.run for change in changes} & methods
        if moved := {change.run for change in changes} - other_data - shifted:
            faults.append(f"{len(moved)} run(s) moved or failed")
        if other_data:
            faults.append(
                f"{len(other_data)} run(s) had other data than the baseline's of the same name: "
                "the file, or the way it is read, has changed"
            )
        if shifted:
            faults.append(f"the runs of {len(shifted)} method(s) moved as a whole")
        if not (faults or self.outcome.pairs):
            faults.append("nothing to compare: the baseline has none of the stored runs' scores")
        return faults + self._unmatched * self.strict

    @property
    def limits(self) -> list[str]:
        """What was not compared, and is no fault."""
        outcome, pairs = self.outcome, self.outcome.pairs
        ended = [pair for pair in pairs if not pair.was_cut_short]
        treeless = [pair for pair in ended if pair.has_same_tree is None] if self.exact else []
        from_table = sum("record" not in pair.then for pair in treeless)
        loose = [p for p in ended if p.may_tie_otherwise and not (self.exact or p.has_same_tree)]
        counts = {
            "compared with wider tolerances, as another solver or library can break ties "
            "otherwise": len(loose),
            "not compared, as the baseline has no sound score there": len(outcome.unscored),
            "left out, as older than the baseline's version of the method": len(outcome.outdated),
            "compared only roughly, as the baseline's reached the time limit": len(pairs)
            - len(ended),
            "compared by scores alone, as a runs table has no trees (a folder of runs or a .jsonl "
            "file has them)": from_table,
            "compared by scores alone, as the learner's trees are not stored": len(treeless)
            - from_table,
        }
        said = [f"{counted(count, 'run')} {what}" for what, count in counts.items() if count]
        return self._unmatched * (not self.strict) + said

    @property
    def _unmatched(self) -> list[str]:
        said = []
        if absent := self.absent:
            are = agreeing(len(absent), "is", "are")
            said.append(f"{counted(len(absent), 'run')} of {self.expected_by} {are} absent")
            said[-1] += f" ({_some(absent)})"
        if new := [*map(name_of, self.outcome.new)]:
            have = agreeing(len(new), "has", "have")
            said.append(f"{counted(len(new), 'stored run')} {have} {NO_COUNTERPART} ({_some(new)})")
        return [*map(printable, said)]

    def cases(self) -> Iterator[tuple[str, str | None, str]]:
        """For each run and method: its name, `failure`, `skipped` or None, and why."""
        outcome, unmatched = self.outcome, "failure" if self.strict else "skipped"
        changes = grouped(outcome.changes, lambda change: change.run)
        compared = [name(pair.now) for name in (name_of, method_name) for pair in outcome.pairs]
        for name in dict.fromkeys([*compared, *changes]):
            said = [f"{c.what}: was {c.baseline or '-'}, is {c.now}" for c in changes.get(name, ())]
            yield name, "failure" if said else None, "; ".join(said)
        for contradiction in self.contradictions:
            yield f"proof against {contradiction.witness.settings}", "failure", str(contradiction)
        for row in outcome.new:
            yield name_of(row), unmatched, NO_COUNTERPART
        for row in outcome.unscored:
            yield name_of(row), "skipped", "the baseline has no sound score"
        if self.absent:
            yield f"all runs of {self.expected_by}", unmatched, self._unmatched[0]
        if not outcome.pairs:
            yield "some run is compared", "failure", "nothing to compare"


def as_junit(cases: Sequence[tuple[str, str | None, str]]) -> bytes:
    """For the test summary of a CI service."""
    kinds = [kind for _, kind, _ in cases]
    counts = {"tests": len(cases), "failures": kinds.count("failure"), "errors": 0}
    counts["skipped"] = kinds.count("skipped")
    root = ElementTree.Element("testsuites")
    totals = {name: str(count) for name, count in counts.items()}
    suite = ElementTree.SubElement(root, "testsuite", totals, name="cgbench check")
    for name, kind, why in cases:
        case = ElementTree.SubElement(suite, "testcase", classname="cgbench", name=printable(name))
        if kind:
            ElementTree.SubElement(case, kind, message=printable(why)).text = printable(why)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED_RUNS]) + ", ..." * (len(names) > NAMED_RUNS)

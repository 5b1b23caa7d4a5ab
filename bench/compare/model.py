"""What a case is, and how its figures are judged."""

import statistics
from dataclasses import dataclass, field

Sample = dict[str, float]


@dataclass(frozen=True)
class Command:
    """One run. `words` may hold {nats} and {rabbitmq}, which stand for those servers' URLs."""

    words: str
    n: int
    # For a program that is timed from outside: what its last line, `result: N`, must say.
    result: int | None = None


@dataclass(frozen=True)
class Row:
    """One figure. Rows that share a command take their fields from the same run."""

    label: str
    command: Command
    unit: str
    field: str = "value"
    # Rows of one case and unit share a panel of the plot, unless this parts them.
    panel: str = ""

    @property
    def is_troupe(self) -> bool:
        return self.command.words.startswith(("troupe-bench", "savina"))


@dataclass(frozen=True)
class Check:
    """The row `subject`, over the best of the rows whose labels start with one of `against`."""

    subject: str
    against: tuple[str, ...] = ()
    at_most: float | None = None
    at_least: float | None = None


@dataclass(frozen=True)
class Case:
    name: str
    rows: list[Row]
    checks: list[Check]
    # Rounds are repeated for about this long.
    seconds: float


@dataclass
class Measured:
    """One row's runs, or why there are none."""

    samples: list[Sample] = field(default_factory=list)
    failure: str = ""

    def values(self, name: str) -> list[float]:
        return [] if self.failure else [each[name] for each in self.samples if name in each]

    def median(self, name: str) -> float | None:
        return statistics.median(self.values(name)) if self.values(name) else None


Results = dict[str, Measured]


@dataclass(frozen=True)
class Verdict:
    subject: Row
    against: Row | None
    # The ratio, or the subject's own median if it is compared with nothing. None after a failure.
    figure: float | None
    is_met: bool | None


def judge(case: Case, check: Check, results: Results) -> Verdict:
    def median(row: Row) -> float | None:
        return results[row.label].median(row.field)

    subject = next(row for row in case.rows if row.label == check.subject)
    figure = median(subject)
    against = None
    if check.against:
        rivals = [row for row in case.rows if row.label.startswith(check.against)]
        # A peer that failed might have been the best, so no other stands in for it.
        failed = [row for row in rivals if not median(row)]
        best = max if subject.unit.endswith("/s") else min
        against = failed[0] if failed else best(rivals, key=lambda row: median(row) or 0)
        divisor = median(against)
        figure = figure / divisor if figure is not None and divisor else None
    is_met = None
    if figure is not None and check.at_most is not None:
        is_met = figure <= check.at_most
    if figure is not None and check.at_least is not None:
        is_met = figure >= check.at_least
    return Verdict(subject, against, figure, is_met)

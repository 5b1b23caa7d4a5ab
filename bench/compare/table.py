"""The results as Markdown."""

from collections.abc import Iterable

from .model import Case, Check, Results, Row, judge


def figure(number: float) -> str:
    """Three significant digits."""
    if number >= 999_500:
        return f"{number / 1e6:.3g} M"
    rounded = float(f"{number:.3g}")
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:g}"


def with_unit(number: float | None, unit: str) -> str:
    if number is None:
        return "failed"
    return figure(number) + ("×" if unit == "ratio" else f" {unit}")


def markdown(heading: list[str], lines: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n"
                   for cells in (heading, ["---"] * len(heading), *lines))


def check_line(case: Case, check: Check, results: Results) -> list[str]:
    def described(row: Row) -> str:
        return f"{row.label}: {with_unit(results[row.label].median(row.field), row.unit)}"

    verdict = judge(case, check, results)
    unit = "ratio" if verdict.against else verdict.subject.unit
    suffix = "×" if unit == "ratio" else f" {unit}"
    target = (f"≤ {check.at_most:,g}{suffix}" if check.at_most is not None else
              f"≥ {check.at_least:,g}{suffix}" if check.at_least is not None else "")
    outcome = ("**failed**" if verdict.figure is None else
               {True: "met", False: "**missed**", None: ""}[verdict.is_met])
    has_ratio = verdict.against is not None and verdict.figure is not None
    return [f"`{case.name}`", described(verdict.subject),
            described(verdict.against) if verdict.against else "",
            with_unit(verdict.figure, "ratio") if has_ratio else "", target, outcome]


def row_line(case: Case, row: Row, results: Results) -> list[str]:
    measured = results[row.label]
    values = measured.values(row.field)
    spread = f"{figure(min(values))} to {figure(max(values))}" if values else ""
    percentiles = [measured.median(name) for name in ("p50", "p99")]
    return [f"`{case.name}`", row.label, with_unit(measured.median(row.field), row.unit), spread,
            *("" if each is None else figure(each) for each in percentiles), str(len(values))]


def tables(cases: list[Case], results: dict[str, Results]) -> str:
    checks = markdown(["Case", "Measured", "Against", "Ratio", "Target", "Verdict"],
                      (check_line(case, check, results[case.name])
                       for case in cases for check in case.checks))
    rows = markdown(["Case", "Measured", "Median", "Least to most", "p50", "p99", "Runs"],
                    (row_line(case, row, results[case.name])
                     for case in cases for row in case.rows))
    return f"### Ratios and targets\n\n{checks}\n### Every figure\n\n{rows}"

"""The results as a picture: a panel of bars for each case and unit."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .model import Case, Results, Row
from .table import figure

COLUMNS = 3
TROUPE_COLOUR, PEER_COLOUR = "#1f6fb2", "#b0b0b0"


def draw_panel(axes: Any, name: str, rows: list[Row], results: Results) -> None:
    longest = 0.0
    for place, row in enumerate(rows):
        values = results[row.label].values(row.field)
        median = results[row.label].median(row.field)
        if median is not None:
            axes.barh(place, median, height=0.7,
                      color=TROUPE_COLOUR if row.is_troupe else PEER_COLOUR,
                      xerr=[[median - min(values)], [max(values) - median]],
                      error_kw={"linewidth": 0.8, "capsize": 2})
        end = max(values, default=0)
        longest = max(longest, end)
        axes.annotate("failed" if median is None else figure(median), (end, place), (4, 0),
                      textcoords="offset points", va="center", fontsize=9)
    unit = rows[0].unit
    better = "more" if unit.endswith("/s") else "less"
    axes.set_title(f"{name} ({unit}, {better} is better)", fontsize=10, loc="left")
    axes.set_yticks(range(len(rows)), [row.label for row in rows], fontsize=9)
    axes.set(xticks=[], xlim=(0, longest * 1.25 or 1), ylim=(max(len(rows), 4) - 0.4, -0.6))
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw(cases: list[Case], results: dict[str, Results], path: Path) -> bool:
    """Returns False if there is nothing to draw: a figure that stands alone gets no panel."""
    groups: dict[tuple[str, str, str], list[Row]] = {}
    for case in cases:
        for row in case.rows:
            groups.setdefault((case.name, row.unit, row.panel), []).append(row)
    panels = [(name, rows) for (name, unit, _), rows in groups.items()
              if len(rows) > 1 and unit != "ratio"]
    if not panels:
        return False
    lines = -(-len(panels) // COLUMNS)
    picture = Figure(figsize=(15, 0.4 + 1.9 * lines), layout="constrained")
    picture.suptitle("Troupe (blue) and its peers (grey): medians, with the least and the most")
    for index, (name, rows) in enumerate(panels):
        draw_panel(picture.add_subplot(lines, COLUMNS, index + 1), name, rows, results[name])
    picture.savefig(path, dpi=90)
    return True

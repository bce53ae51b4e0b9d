# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures that need no display, in one style."""

from pathlib import Path
from typing import Any

TRUTH, MODULO, CONVENTIONAL, FOLDED = "#9a9a9a", "#0072b2", "#d55e00", "#009e73"


def figure(rows: int, columns: int = 1, *, height: float, **shared: Any) -> Any:
    """Return the axes of a new figure. `shared` goes to Matplotlib's `subplots`."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(9, height), layout="constrained")
    axes = canvas.subplots(rows, columns, **shared)
    for panel in canvas.axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def label(panel: Any, title: str) -> None:
    panel.set_title(title, loc="left", fontsize=11)


def save(panel: Any, path: Path) -> None:
    """Write the figure that `panel` belongs to, in the format of the path's extension."""
    panel.figure.savefig(path, dpi=100)

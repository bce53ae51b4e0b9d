# SPDX-License-Identifier: GPL-3.0-or-later
"""The status widget, a block with a Qt face."""

import time
from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .. import _installation
from .watch import Status, Watch

_REFRESH_MS = 100
_COLOURS = {"green": "#2e9e44", "amber": "#e8a200", "red": "#d03030", "grey": "#909090"}
_WAITING = Status("Waiting", "grey", "Nothing has come from an Unfolder's status port.")


class status_widget(gr.basic_block):
    """Shows the state of the unfolder whose `status` port is connected to its own.

    Make it after the QApplication, and put `qwidget()` in a layout.
    """

    def __init__(self, label: str = "") -> None:
        gr.basic_block.__init__(self, "status_widget", None, None)
        self._watch: Watch | None = None
        self._face = _Face(label)
        self._timer = QtCore.QTimer(self._face)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)
        self._refresh()
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._follow)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._face

    def _follow(self, _message: Any) -> None:
        """Messages come only at changes, so the first just shows that there is someone to ask."""
        if not self._watch:
            find: Any = _installation.block("_unfolders_reporting_to")
            self._watch = next(map(Watch, filter(None, find(self.alias()))), None)

    def _refresh(self) -> None:
        watch = self._watch
        self._face.present(watch.status(time.monotonic()) if watch else _WAITING)


class _Face(QtWidgets.QFrame):
    def __init__(self, label: str) -> None:
        super().__init__()
        self._prefix = f"{label}: " if label else ""
        self._light, self._state, self._figures, self._advice = labels = [
            QtWidgets.QLabel() for _ in range(4)
        ]
        for text in labels:
            text.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._light.setFixedSize(28, 28)
        self._state.setStyleSheet("font-weight: bold")
        self._advice.setWordWrap(True)
        # Changing figures must not resize the window.
        self._figures.setMinimumWidth(1)
        self.setFrameShape(QtWidgets.QFrame.Shape.StyledPanel)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)
        grid = QtWidgets.QGridLayout(self)
        grid.setVerticalSpacing(2)
        grid.addWidget(self._light, 0, 0, 2, 1)
        for row, text in enumerate(labels[1:]):
            grid.addWidget(text, row, 1)

    def present(self, status: Status) -> None:
        if self._light.accessibleName() != status.colour:
            self._light.setAccessibleName(status.colour)
            self._light.setStyleSheet(f"background: {_COLOURS[status.colour]}; border-radius: 14px")
        self._state.setText(self._prefix + status.state)
        self._figures.setText(status.figures)
        self._advice.setText(status.advice)
        self._advice.setVisible(bool(status.advice))

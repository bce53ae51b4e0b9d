# SPDX-License-Identifier: GPL-3.0-or-later
"""What the status widget says of a running unfolder. The examples' tests show it in a window."""

import numpy as np
from gnuradio import unlimited
from gnuradio.unlimited._status.watch import RECENT_SECONDS, Watch
from live import Stepped

K = np.arange(400_000)
TONE = np.float32(unlimited.convert(8 * np.sin(K / 9), 1, 8))


def unfolder():
    return unlimited.unfolder_ff(1, 1, 0.03, 9, 8, delay=700)


def test_it_is_green_only_when_settled_and_slips_have_stopped():
    with Stepped(unfolder()) as live:
        watch, seen = Watch(live.block), []
        pieces = [TONE[:10], TONE[10:5000], TONE[5000:200_000], TONE[100_013:300_000]]
        for number, piece in enumerate([*pieces, TONE[300_000:]]):
            live.play(piece)
            seen.append(watch.status(number * RECENT_SECONDS))
    assert [(status.state.split()[0], status.colour) for status in seen] == [
        ("Searching:", "red"),
        ("Locked,", "amber"),
        ("Settled", "green"),
        ("Settled", "amber"),
        ("Settled", "green"),
    ]
    assert seen[0].state == "Searching: acquiring"
    assert "Delay 700 samples" in seen[3].figures
    assert "slips 1." in seen[3].figures
    assert "100.0% locked, slips 0. Slips in all: 1." in seen[4].figures


def test_it_says_why_settings_are_held():
    block = unfolder()
    assert not unlimited.configure_or_hold(block, max_freq=0.7)
    assert "max_freq" in Watch(block).status(0).advice
    assert unlimited.configure_or_hold(block, max_freq=0.04)
    assert Watch(block).status(0).advice == ""

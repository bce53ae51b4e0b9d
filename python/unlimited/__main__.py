# SPDX-License-Identifier: GPL-3.0-or-later
"""`python3 -m gnuradio.unlimited` is the gr_unlimited command."""

import sys

from ._cli import main

sys.exit(main())

# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the wheel depend on the NumPy release that GNU Radio runs with.

Otherwise pip would upgrade NumPy to suit the newest SciPy or Matplotlib, and GNU Radio, which is
compiled against the old one, could break.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

PROBE = "import gnuradio.gr, numpy; print(*numpy.__version__.split('.')[:2], sep='.')"


def dynamic_metadata(settings: Mapping, project: Mapping) -> dict[str, list[str]]:
    """The hook that scikit-build-core calls."""
    # -I leaves pip's build isolation. Other front ends build in an empty virtual environment,
    # where only its base interpreter sees GNU Radio.
    for python in (sys.executable, Path(sys.base_prefix, "bin/python3")):
        probe = subprocess.run(
            [python, "-I", "-c", PROBE], capture_output=True, text=True, check=False
        )
        if probe.returncode == 0:
            return {"dependencies": [f"numpy=={probe.stdout.strip()}.*"]}
    sys.exit(
        f"{probe.stderr}{sys.executable} cannot import GNU Radio. Install into an environment "
        "made by GNU Radio's Python; on Debian: /usr/bin/python3 -m venv --system-site-packages DIR"
    )

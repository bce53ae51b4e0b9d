# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample files, read and written block by block."""

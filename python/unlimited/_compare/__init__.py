# SPDX-License-Identifier: GPL-3.0-or-later
"""A modulo converter beside a conventional one, in simulation."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""Showing an unfolder's state. Only `widget` needs Qt."""

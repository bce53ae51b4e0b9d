# SPDX-License-Identifier: GPL-3.0-or-later
"""The largest inputs that the readers take. They bound memory and time whatever a file holds."""

MOST_LINE_CHARACTERS = 1 << 25  # a million samples in one row, at numpy.savetxt's 25 characters
MOST_COLUMNS = 1 << 14  # a spreadsheet's limit
MOST_CHANNELS = 1 << 12  # four times libsndfile's limit
MOST_MATRIX_COLUMNS = 1 << 10  # a matrix wider than this both ways is an image or a spectrogram
MOST_METADATA_BYTES = 1 << 27  # over half a million SigMF annotations
MOST_JSON_DEPTH = 100  # SigMF's own fields go 5 deep, and Python's stack 1000
MOST_STRUCT_DEPTH = 16  # Simulink's logs go 4 deep

# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_status_widget
label: QT GUI Unfolder Status
category: '[Unlimited Sampling]'
flags: [python, need_qt_gui]

parameters:
- id: label
  label: Label
  dtype: string
  default: ''
  hide: ${ 'none' if label else 'part' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

templates:
  imports: from gnuradio import unlimited
  make: |-
    unlimited.status_widget(${label})
    ${gui_hint() % ('self.%s.qwidget()' % id)}

documentation: |-
  Shows whether an Unfolder can be trusted. Connect the Unfolder's "status" port.

  Red: searching, and why.

  Amber: locked, but the output may still be whole folds off. Or it has
  settled, but lock was lost in the last five seconds.

  Green: settled and steady.

  It also gives the margin, the delay, the slips and the share locked of late,
  and the advice.

file_format: 1

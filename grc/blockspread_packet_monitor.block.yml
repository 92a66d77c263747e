# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_packet_monitor
label: Packet Monitor
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: window
  label: Loss window
  dtype: int
  default: 100
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: in
  domain: message

asserts:
- ${ 1 <= window <= 65536 }

templates:
  imports: from gnuradio import blockspread
  make: |-
    blockspread.packet_monitor(${window})
    if hasattr(self, "top_layout"):
        ${gui_hint() % ('self.%s.qwidget()' % id)}
  callbacks:
  - set_window(${window})

documentation: |-
  Shows each user's SNR, loss, offsets and channel taps, live. Connect any number of Packet Deframers or Packet Receivers to it. Without a window, readings() gives the same figures.

  Loss window: loss is the part of a user's latest so many sequence numbers that never came. It is known only once a later packet comes, so a user that has fallen silent turns grey.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_error_meter_cf
label: Error Meter
category: '[Block Spreading]/Channels and Meters'
flags: [python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
- id: window
  label: Window
  dtype: int
  default: 10000

inputs:
- label: received
  domain: stream
  dtype: complex
- label: sent
  domain: stream
  dtype: complex

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true
- label: evm
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ window >= 1 }
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.error_meter_cf(${constellation}, ${window})
  callbacks:
  - set_constellation(${constellation})
  - set_window(${window})

documentation: |-
  Compares received symbols with those that were sent, and gives the bit error rate and the EVM (as a fraction) of each window. To connect evm, connect ber too.

  A Function Probe can read the totals: ber, evm, bits and bit_errors.

  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object. A point's index is its bits.
  Window: symbols for each output.

file_format: 1

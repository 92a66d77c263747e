# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_network_transmitter
label: Network Transmitter
category: '[Block Spreading]/Network'
flags: [python]

parameters:
- id: node
  label: Node
  dtype: raw
  default: node
- id: users
  label: Users
  dtype: int_vector
  default: '[0]'
  hide: part

inputs:
- label: bytes
  domain: stream
  dtype: byte
  multiplicity: ${ max(len(users), 1) }
  optional: true
- id: in
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(node, (blockspread.BaseStation, blockspread.Station)) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ len(users) == 1 or isinstance(node, blockspread.BaseStation) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.network_transmitter(${node}, ${users})
  callbacks:
  - set_node(${node})

documentation: |-
  The samples that a base station or a station sends. They never pause, and are zeros where it is silent, so they suit any radio's sink without burst tags. Lost packets are sent again.

  Node: the ID of a Base Station or Station block.
  Users: for a base station, a list with a port for each. A station has one port, for its own user.

  Each user has two inputs, and needs neither. A stream of bytes is held back while the queue is full. PDUs have up to 4,095 bytes, and 16,384 may wait.

file_format: 1

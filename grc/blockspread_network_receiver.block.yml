# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_network_receiver
label: Network Receiver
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
- label: in
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

asserts:
- ${ isinstance(node, (blockspread.BaseStation, blockspread.Station)) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ len(users) == 1 or isinstance(node, blockspread.BaseStation) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.network_receiver(${node}, ${users})
  callbacks:
  - set_node(${node})

documentation: |-
  Gives a base station or a station what its radio hears. Payloads leave as PDUs, once each and in order, with the measurements of the frame that completed them.

  Node: the ID of a Base Station or Station block. Its Network Transmitter needs the same.
  Users: for a base station, a list with a port for each. A station has one port, for its own user.

file_format: 1

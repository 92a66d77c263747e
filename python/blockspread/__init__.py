# SPDX-License-Identifier: GPL-3.0-or-later
"""Block-spread multiuser links that stay free of multiuser interference in any multipath.

    symbols -> spreader -> channel -> despreader -> equalizer -> symbols

The names in `__all__`, with their members that have no leading underscore, are the
public interface. The subpackages are not.

>>> import numpy as np
>>> scheme = Cibs(users=2, block_len=3, guard=1)
>>> near = np.convolve(scheme.spread([9, 9, -9], user=0), [1, 1j])
>>> far = np.convolve(scheme.spread([1, -1, 1], user=1), [0.5, 0.2])
>>> samples = scheme.despread(near + far, user=1)
>>> Equalizer(scheme, "zf", [0.5, 0.2])(samples).real.round(3).tolist()
[1.0, -1.0, 1.0]
"""

from . import _requirements  # noqa: F401
from ._native import _kernels  # noqa: F401 (schemes written for version 1 import it from here)
from .blocks.channel.error_meter import error_meter_cf
from .blocks.channel.mimo_channel import mimo_channel_cc
from .blocks.channel.multiuser_channel import multiuser_channel_cc
from .blocks.channel.radio_model import radio_model_cc
from .blocks.comparison.alamouti import alamouti_decoder_cc, alamouti_encoder_cc
from .blocks.comparison.convolutional import convolutional_encoder_bc
from .blocks.comparison.detector import detector_cc
from .blocks.comparison.projection import (
    projection_demodulator_cf,
    projection_receiver_cb,
    projection_tracker_cb,
)
from .blocks.comparison.space_time import (
    space_time_receiver_cc,
    space_time_sync_cc,
    space_time_transmitter_cc,
)
from .blocks.estimation.blind import blind_estimator_cc, finite_alphabet_estimator_cc
from .blocks.estimation.pilots import channel_estimator_cc, pilot_inserter_cc
from .blocks.network.receiver import network_receiver
from .blocks.network.transmitter import network_transmitter
from .blocks.packet.deframer import packet_deframer
from .blocks.packet.frame_sync import frame_sync_cc
from .blocks.packet.framer import packet_framer
from .blocks.packet.front_end import front_end_cc
from .blocks.packet.monitor import packet_monitor
from .blocks.packet.receiver import packet_receiver
from .blocks.packet.shaper import burst_shaper_cc
from .blocks.packet.transmitter import packet_transmitter
from .blocks.runtime.own_stage import BlockwiseBlock
from .blocks.spreading.bit_loading import bit_loader_bc, bit_unloader_cb
from .blocks.spreading.despreader import despreader_cc
from .blocks.spreading.differential import differential_decoder_cc, differential_encoder_cc
from .blocks.spreading.equalizer import equalizer_cc
from .blocks.spreading.guard import guard_inserter_cc, guard_remover_cc
from .blocks.spreading.interleaver import chip_deinterleaver_cc, chip_interleaver_cc
from .blocks.spreading.precoder import precoder_cc
from .blocks.spreading.receiver import receiver_cc
from .blocks.spreading.spreader import block_spreader_cc
from .blocks.spreading.transmitter import transmitter_cc
from .channels.mimo import mimo_channel
from .channels.radio import RadioModel
from .lab.sweep.result import ErrorRates
from .lab.sweep.run import error_rates
from .lab.theory.closed_forms import blind_nmse
from .link.deframer import Deframer
from .link.frame_sync import FrameSync
from .link.framer import Framer
from .link.front_end import FrontEnd
from .link.link import Link
from .link.packet import Packet
from .link.receiver import PacketReceiver
from .link.shaper import BurstShaper
from .link.transmitter import PacketTransmitter
from .network.base_station import BaseStation, StationStatus
from .network.station import Station
from .receivers.blind.channel import blind_channel, blind_estimate
from .receivers.blind.finite_alphabet import finite_alphabet_estimate
from .receivers.blind.liu_xu import blind_multiuser_channels, blind_multiuser_estimate
from .receivers.blind.tracking import FiniteAlphabetTracker, SubspaceTracker
from .receivers.despreader import Despreader
from .receivers.equalizer import Equalizer
from .receivers.multiuser.acquisition import acquire_users
from .receivers.multiuser.detector import Detector
from .receivers.multiuser.projection import ProjectionReceiver, projection_loss_db
from .receivers.multiuser.projection_tracker import ProjectionTracker
from .receivers.receiver import Receiver
from .receivers.space_time.cdma import SpaceTimeCdma
from .receivers.space_time.detector import SpaceTimeDetector
from .receivers.space_time.sync import SpaceTimeSync
from .schemes.alamouti import alamouti_decode, alamouti_encode
from .schemes.amour import Amour
from .schemes.bit_loading import BitLoading
from .schemes.cibs import Cibs
from .schemes.convolutional import ConvolutionalCode
from .schemes.differential import Differential
from .schemes.ds_cdma import DsCdma
from .schemes.general_amour import GeneralAmour
from .schemes.multicarrier import McCdma, Ofdma
from .schemes.precoder import Precoder
from .schemes.scheme import Scheme
from .schemes.sequences import acquisition_prefix, gold_codes, m_sequence_codes, random_codes
from .schemes.shift_orthogonal import ShiftOrthogonal
from .schemes.structure import Copies
from .schemes.vl_amour import VlAmour

__all__ = [
    "Amour",
    "BaseStation",
    "BitLoading",
    "BlockwiseBlock",
    "BurstShaper",
    "Cibs",
    "ConvolutionalCode",
    "Copies",
    "Deframer",
    "Despreader",
    "Detector",
    "Differential",
    "DsCdma",
    "Equalizer",
    "ErrorRates",
    "FiniteAlphabetTracker",
    "FrameSync",
    "Framer",
    "FrontEnd",
    "GeneralAmour",
    "Link",
    "McCdma",
    "Ofdma",
    "Packet",
    "PacketReceiver",
    "PacketTransmitter",
    "Precoder",
    "ProjectionReceiver",
    "ProjectionTracker",
    "RadioModel",
    "Receiver",
    "Scheme",
    "ShiftOrthogonal",
    "SpaceTimeCdma",
    "SpaceTimeDetector",
    "SpaceTimeSync",
    "Station",
    "StationStatus",
    "SubspaceTracker",
    "VlAmour",
    "acquire_users",
    "acquisition_prefix",
    "alamouti_decode",
    "alamouti_decoder_cc",
    "alamouti_encode",
    "alamouti_encoder_cc",
    "bit_loader_bc",
    "bit_unloader_cb",
    "blind_channel",
    "blind_estimate",
    "blind_estimator_cc",
    "blind_multiuser_channels",
    "blind_multiuser_estimate",
    "blind_nmse",
    "block_spreader_cc",
    "burst_shaper_cc",
    "channel_estimator_cc",
    "chip_deinterleaver_cc",
    "chip_interleaver_cc",
    "convolutional_encoder_bc",
    "despreader_cc",
    "detector_cc",
    "differential_decoder_cc",
    "differential_encoder_cc",
    "equalizer_cc",
    "error_meter_cf",
    "error_rates",
    "finite_alphabet_estimate",
    "finite_alphabet_estimator_cc",
    "frame_sync_cc",
    "front_end_cc",
    "gold_codes",
    "guard_inserter_cc",
    "guard_remover_cc",
    "m_sequence_codes",
    "mimo_channel",
    "mimo_channel_cc",
    "multiuser_channel_cc",
    "network_receiver",
    "network_transmitter",
    "packet_deframer",
    "packet_framer",
    "packet_monitor",
    "packet_receiver",
    "packet_transmitter",
    "pilot_inserter_cc",
    "precoder_cc",
    "projection_demodulator_cf",
    "projection_loss_db",
    "projection_receiver_cb",
    "projection_tracker_cb",
    "radio_model_cc",
    "random_codes",
    "receiver_cc",
    "space_time_receiver_cc",
    "space_time_sync_cc",
    "space_time_transmitter_cc",
    "transmitter_cc",
]

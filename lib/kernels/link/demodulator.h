// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/tracker.h"
#include <gnuradio/blockspread/kernels/equalizer.h>

#include <map>

namespace gr::blockspread::kernels {

/// A modulation, and the interleaver that goes with it.
struct bit_mapping {
    size_t bits_per_symbol; ///< 1, 2 or 4
    coefficients points;
    std::vector<int32_t> sources; ///< as `demap` takes them
};

/// What turns a link's despread blocks into bytes. All frames share it.
struct back_end {
    std::vector<block_model> models; ///< [user], or one that fits all
    std::string equalizer_kind;
    bool decides;                      ///< whether an equalizer depends on the modulation
    double staleness;                  ///< the share that an old equalizer may add to the noise
    std::vector<bit_mapping> mappings; ///< [modulation]
    std::vector<std::vector<int8_t>> scramblers; ///< [user][bit], as signs
};

/// A header or a payload, which starts with a block.
struct frame_field {
    size_t modulation;
    bool coded;
    size_t bits;  ///< before coding
    size_t place; ///< in the user's scrambler. A header, at 0, repeats to fill its blocks.
};

/// Gathers one frame's fields as soft bits, and decodes them.
class BLOCKSPREAD_API demodulator
{
public:
    /// It keeps references to both.
    demodulator(const back_end& back, tracker& frame);

    /// Announces what the user's next blocks carry.
    void expect(size_t user, frame_field field);

    /// Takes samples[user][block][sample] from block `first` on, and follows the carriers by
    /// them. Returns each user whose field they complete, with its bytes.
    std::vector<std::pair<size_t, std::string>>
    operator()(const sample* samples, size_t size, size_t first);

    void forget(size_t user) { d_incoming.at(user) = {}; }

private:
    struct incoming {
        frame_field field;
        size_t blocks_left, bits_done;
        std::unique_ptr<float[]> soft; ///< log-likelihood ratios up to a factor, positive for a 1
    };

    struct design {
        channel_estimate channel; ///< that it was made for
        equalizer equalize;
        std::vector<float> precision; ///< of each symbol
    };

    const design& design_for(size_t user);
    void append(size_t user, const symbol_run& run);
    std::string decode(size_t user);

    const back_end& d_back;
    tracker& d_frame;
    std::vector<incoming> d_incoming; ///< [user]
    std::map<std::pair<size_t, size_t>, design> d_designs;
};

} // namespace gr::blockspread::kernels

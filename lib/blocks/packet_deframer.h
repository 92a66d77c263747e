// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/deframer.h"
#include <gnuradio/sync_block.h>

#include <atomic>
#include <functional>
#include <map>
#include <optional>

namespace gr::blockspread {

/// The block around `kernels::deframer`. A receiver has one for each user, and in Python their
/// turns at the GIL took a third of its time. It knows no format, and asks Python of each new one.
class BLOCKSPREAD_API packet_deframer : public gr::sync_block
{
public:
    /// Version, modulation, whether it is coded, and the length in bytes.
    using mode = std::tuple<long, std::string, bool, long>;
    /// The payload's field, and the `lead` of its checksum.
    using format = std::pair<std::shared_ptr<kernels::frame_field>, std::string>;

    struct settings {
        size_t user, block_len;
        bool follows_phase;
        /// The keys of a PDU's metadata, each with its value for a tag that lacks it.
        pmt::pmt_t metadata;
        /// Throws std::invalid_argument if there is no such mode. Gives no field if the program is
        /// exiting.
        std::function<format(const mode&)> look_up;
    };

    packet_deframer(settings given, const kernels::scramblers& all);

    /// As in `blockwise`.
    void set_failure_handler(std::function<void(const std::string&)> handler);

    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override;

    std::atomic<size_t> packets{ 0 }, bad_payloads{ 0 }, cut_short{ 0 }, dropped{ 0 };
    std::atomic<bool> is_running{ false }, is_within_packet{ false };

private:
    void obey(const gr::tag_t& tag);
    void announce(const pmt::pmt_t& frame);
    void take(const gr_complex* symbols, size_t count);
    void end_frame();
    void complain(const std::string& what);

    const settings d_settings;
    const kernels::scramblers d_scrambler; ///< this user's alone
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_defaults;
    std::map<mode, format> d_formats;
    std::function<void(const std::string&)> d_on_failure;

    uint64_t d_read = 0;
    std::vector<float> d_noise; ///< of the latest tag, which holds from one frame to the next
    size_t d_left = 0;          ///< symbols of this frame
    bool d_is_straying = false;

    std::optional<kernels::deframer> d_packet;
    pmt::pmt_t d_metadata;
    std::string d_lead;
    uint16_t d_sequence = 0;
};

} // namespace gr::blockspread

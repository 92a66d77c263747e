// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_deframer.h"
#include "require.h"
#include "tags.h"
#include <gnuradio/io_signature.h>

namespace gr::blockspread {
namespace {

using kernels::require;

const pmt::pmt_t out_port = pmt::intern("out"), user_field = pmt::intern("user"),
                 users_key = pmt::intern("users"), version_key = pmt::intern("version"),
                 blocks_key = pmt::intern("blocks"), modulation_key = pmt::intern("modulation"),
                 coded_key = pmt::intern("coded"), length_key = pmt::intern("length"),
                 sequence_key = pmt::intern("sequence"), snr_key = pmt::intern("snr_db"),
                 time_key = pmt::intern("rx_time");

using entries = std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>>;

/// PMT's own look-up is slow, so a dictionary is walked only once.
entries entries_of(const pmt::pmt_t& dictionary)
{
    entries all;
    for (auto rest = dictionary; !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        const auto entry = pmt::car(rest);
        all.emplace_back(pmt::car(entry), pmt::cdr(entry));
    }
    return all;
}

pmt::pmt_t value_or(const entries& all, const pmt::pmt_t& key, const pmt::pmt_t& otherwise)
{
    for (const auto& [name, value] : all)
        if (name == key)
            return value;
    return otherwise;
}

pmt::pmt_t value_of(const entries& all, const pmt::pmt_t& key)
{
    const auto value = value_or(all, key, nullptr);
    require(value != nullptr, "it lacks '", key, "'");
    return value;
}

} // namespace

packet_deframer::packet_deframer(settings given, const kernels::scramblers& all)
    : gr::sync_block("packet_deframer",
                     gr::io_signature::make(1, 1, sizeof(gr_complex)),
                     gr::io_signature::make(0, 0, 0)),
      d_settings(std::move(given)),
      d_scrambler{ { all.signs.at(d_settings.user) } },
      d_defaults(entries_of(d_settings.metadata))
{
    message_port_register_out(out_port);
}

void packet_deframer::set_failure_handler(std::function<void(const std::string&)> handler)
{
    d_on_failure = std::move(handler);
}

bool packet_deframer::start() { return is_running = true; }

bool packet_deframer::stop()
{
    is_running = false;
    return true;
}

int packet_deframer::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&)
try {
    const auto* const symbols = static_cast<const gr_complex*>(inputs[0]);
    const uint64_t first = nitems_read(0);
    if (std::exchange(d_read, first + count) != first) // a restart has emptied the buffers
        end_frame();
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    size_t done = 0;
    for (const auto& tag : tags) {
        if (tag.key == tag_keys::frame || tag.key == tag_keys::symbol_noise) {
            take(symbols + done, tag.offset - first - done);
            done = tag.offset - first;
            obey(tag);
        }
    }
    take(symbols + done, count - done);
    return count;
} catch (const std::exception& error) {
    d_logger->error("stopping: {:s}", error.what());
    if (d_on_failure)
        d_on_failure(error.what());
    return WORK_DONE;
}

void packet_deframer::obey(const gr::tag_t& tag)
try {
    if (tag.key == tag_keys::frame)
        return announce(tag.value);
    auto noise = read_symbol_noise(tag.value);
    require(noise.size() == 1 || noise.size() == d_settings.block_len, "it has ", noise.size(),
            " numbers; it must have 1 or ", d_settings.block_len);
    d_noise = std::move(noise);
    if (d_packet)
        d_packet->set_noise(d_noise);
} catch (const std::logic_error& error) { // which PMT's errors are too
    complain("a \"" + pmt::symbol_to_string(tag.key) +
             "\" tag that it cannot read: " + std::string(error.what()).substr(0, 150));
}

void packet_deframer::announce(const pmt::pmt_t& value)
{
    const auto frame = entries_of(value);
    const long blocks = pmt::to_long(value_of(frame, blocks_key));
    require(blocks >= 0 && blocks <= INT32_MAX, "blocks is ", blocks);
    const auto user = pmt::from_long(long(d_settings.user));
    const auto entry = pmt::dict_ref(value_of(frame, users_key), user, pmt::PMT_NIL);
    const auto begin_frame = [&] {
        end_frame();
        d_left = size_t(blocks) * d_settings.block_len, d_is_straying = false;
    };
    if (pmt::is_null(entry))
        return begin_frame();

    auto own = entries_of(entry);
    const mode its{ pmt::to_long(value_of(frame, version_key)),
                    pmt::symbol_to_string(value_of(own, modulation_key)),
                    pmt::to_bool(value_of(own, coded_key)),
                    pmt::to_long(value_of(own, length_key)) };
    if (!d_formats.count(its)) {
        if (d_formats.size() == 4096)
            d_formats.clear();
        d_formats.emplace(its, d_settings.look_up(its));
    }
    const auto& [field, lead] = d_formats.at(its);
    if (!field)
        return begin_frame();
    const long sequence = pmt::to_long(value_of(own, sequence_key));
    require(sequence == uint16_t(sequence), "sequence is ", sequence, "; it must fit 16 bits");
    require(size_t(blocks) >= field->blocks, "blocks is ", blocks, "; the packet needs ",
            field->blocks);
    const double snr_db =
        d_noise.empty() ? pmt::to_double(value_or(own, snr_key, pmt::from_double(10))) : 0;

    begin_frame();
    d_lead = lead, d_sequence = uint16_t(sequence), is_within_packet = true;
    d_packet.emplace(field, d_scrambler, 0, d_settings.follows_phase);
    d_packet->set_noise(d_noise.empty() ? std::vector{ float(std::pow(10, -snr_db / 10)) }
                                        : d_noise);
    d_metadata = pmt::acons(user_field, user, pmt::make_dict());
    for (const auto& [key, otherwise] : d_defaults)
        d_metadata = pmt::acons(key, value_or(own, key, otherwise), d_metadata);
    if (const auto time = value_or(own, time_key, nullptr))
        d_metadata = pmt::acons(time_key, time, d_metadata);
}

/// The symbols up to the next tag.
void packet_deframer::take(const gr_complex* symbols, size_t count)
{
    const size_t own = std::min(count, d_left);
    d_left -= own;
    if (own < count && !std::exchange(d_is_straying, true))
        complain("items that no \"frame\" tag announces. Each block before this one must keep its "
                 "tags in place, and one that changes the rate must call set_relative_rate()");
    if (!d_packet)
        return;
    d_packet->append(symbols, own);
    if (!d_packet->is_whole())
        return;
    const std::string data = d_packet->decode();
    d_packet.reset(), is_within_packet = false;
    const size_t size = data.size() - kernels::checksum_bytes;
    if (data.substr(size) != kernels::checksum(d_lead, d_sequence, { data.data(), size })) {
        ++bad_payloads;
        return;
    }
    ++packets;
    const auto* const bytes = reinterpret_cast<const uint8_t*>(data.data());
    message_port_pub(out_port, pmt::cons(d_metadata, pmt::init_u8vector(size, bytes)));
}

void packet_deframer::end_frame()
{
    cut_short += d_packet.has_value();
    d_packet.reset(), is_within_packet = false, d_left = 0;
}

void packet_deframer::complain(const std::string& what)
{
    if (const size_t count = ++dropped; (count & (count - 1)) == 0)
        d_logger->warn("dropped {:s} ({:d} so far)", what, count);
}

} // namespace gr::blockspread

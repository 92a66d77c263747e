// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizing_impl.h"
#include "recent_designs.h"
#include "require.h"

namespace gr::blockspread {
namespace {

using kernels::require;

void require_sizes_of(const kernels::block_model& a, const equalizer_settings& settings)
{
    require(settings.model != nullptr, "an equalizer needs a block model");
    const auto& b = *settings.model;
    require(a.block_len == b.block_len && a.samples() == b.samples(),
            "the block was made for block_len=", a.block_len, " and ", a.samples(),
            " samples; it cannot change to ", b.block_len, " and ", b.samples());
}

kernels::equalizer design(const equalizer_settings& settings)
{
    try {
        std::vector taps(1, settings.taps);
        taps.insert(taps.end(), settings.further_taps.begin(), settings.further_taps.end());
        return kernels::equalizer::combining(*settings.model, settings.kind, taps,
                                             settings.noise_var, settings.constellation);
    } catch (const std::invalid_argument& error) {
        if (settings.user < 0)
            throw;
        throw std::invalid_argument("user " + std::to_string(settings.user) + ": " + error.what());
    }
}

/// A channel or a modulation from the air may be too much for the kind. Then "mmse" stands in, as
/// it does in the fused receiver.
kernels::equalizer design_for_frame(const equalizer_settings& settings)
{
    static auto& shared = *new recent_designs; // a flowgraph may still run while the program exits
    try {
        return shared.find_or_make(settings, design);
    } catch (const std::invalid_argument&) {
        auto linear = settings;
        linear.kind = "mmse";
        return shared.find_or_make(linear, design);
    }
}

} // namespace

equalizing_impl::equalizing_impl(const std::vector<equalizer_settings>& settings,
                                 size_t in_len,
                                 size_t stride,
                                 size_t tail)
    : blockwise_impl(in_len, common_model(settings).block_len, stride, tail),
      d_settings(settings),
      d_is_unannounced(settings.size())
{
    for (const auto& each : settings)
        d_equalizers.push_back(design(each));

    message_port_register_in(tag_keys::channel);
    set_msg_handler(tag_keys::channel, [this](const pmt::pmt_t& update) {
        const std::lock_guard lock(d_mutex);
        obey(update, false);
    });
}

const kernels::block_model&
equalizing_impl::common_model(const std::vector<equalizer_settings>& settings)
{
    require(!settings.empty() && settings[0].model && settings[0].model->block_len > 0,
            "an equalizer needs a block model with block_len at least 1");
    for (const auto& each : settings)
        require_sizes_of(*settings[0].model, each);
    return *settings[0].model;
}

std::vector<equalizer_settings> equalizing_impl::settings() const
{
    const std::lock_guard lock(d_mutex);
    return d_settings;
}

std::vector<std::vector<double>> equalizing_impl::symbol_noise_var() const
{
    const std::lock_guard lock(d_mutex);
    std::vector<std::vector<double>> variances;
    for (const auto& each : d_equalizers)
        variances.push_back(each.symbol_noise_var());
    return variances;
}

void equalizing_impl::change(const std::function<bool(equalizer_settings&, size_t)>& edit,
                             bool is_tag)
{
    std::vector<size_t> changed;
    auto settings = d_settings;
    auto equalizers = d_equalizers;
    for (size_t port = 0; port < settings.size(); ++port) {
        if (edit(settings[port], port)) {
            require_sizes_of(*d_settings[port].model, settings[port]);
            equalizers[port] =
                is_tag && is_framed() ? design_for_frame(settings[port]) : design(settings[port]);
            changed.push_back(port);
        }
    }
    d_settings = std::move(settings);
    d_equalizers = std::move(equalizers);
    for (const size_t port : changed)
        d_is_unannounced[port] = d_is_unannounced[port] || is_tag || is_framed();
}

void equalizing_impl::set_constellation(const kernels::coefficients& points)
{
    const std::lock_guard lock(d_mutex);
    change([&](auto& settings, size_t) {
        settings.constellation = points;
        return true;
    });
}

void equalizing_impl::set_kind(const std::string& kind)
{
    const std::lock_guard lock(d_mutex);
    change([&](auto& settings, size_t) {
        settings.kind = kind;
        return true;
    });
}

void equalizing_impl::set_noise_var(double noise_var)
{
    const std::lock_guard lock(d_mutex);
    change([&](auto& settings, size_t) {
        settings.noise_var = noise_var;
        return true;
    });
}

void equalizing_impl::set_taps(const std::vector<kernels::coefficients>& taps)
{
    const std::lock_guard lock(d_mutex);
    const size_t antennas = d_equalizers[0].antennas();
    require(taps.size() == d_settings.size() * antennas, "there are taps for ", taps.size(),
            antennas > 1 ? " antennas" : " users", "; the block has ",
            d_settings.size() * antennas);
    change([&](auto& settings, size_t port) {
        const auto own = taps.begin() + ptrdiff_t(port * antennas);
        settings.taps = *own;
        settings.further_taps.assign(own + 1, own + ptrdiff_t(antennas));
        return true;
    });
}

void equalizing_impl::apply_update(const pmt::pmt_t& value, bool is_tag)
{
    const auto update = channel_update::read(value);
    // A lone equalizer sees the other users' tags too; a receiver has every user.
    const long users = long(d_settings.size());
    require(!update.user || (*update.user >= 0 && (users == 1 || *update.user < users)), "user is ",
            update.user.value_or(0), "; it must be from 0 to ", users - 1);
    change(
        [&](auto& settings, size_t) {
            if (update.user && settings.user >= 0 && *update.user != settings.user)
                return false;
            if (update.taps) {
                require(update.further_taps.size() == settings.further_taps.size(),
                        "there are taps for ", 1 + update.further_taps.size(),
                        " antennas; the block has ", 1 + settings.further_taps.size());
                settings.taps = *update.taps;
                settings.further_taps = update.further_taps;
            }
            settings.noise_var = update.noise_var.value_or(settings.noise_var);
            settings.constellation = update.constellation.value_or(settings.constellation);
            return true;
        },
        is_tag);
}

bool equalizing_impl::obeys(const pmt::pmt_t& key) const
{
    const bool despreads = d_equalizers.size() > 1;
    return pmt::eq(key, tag_keys::channel) || (despreads && pmt::eq(key, tag_keys::carriers));
}

void equalizing_impl::on_tag(const gr::tag_t& tag)
{
    if (pmt::eq(tag.key, tag_keys::channel))
        obey(tag.value, true);
    else if (!std::exchange(d_has_warned_of_carriers, true))
        d_logger->warn("an uplink's carriers are ignored; use despreader_cc and equalizer_cc");
}

void equalizing_impl::add_own_tags(size_t item)
{
    for (unsigned port = 0; port < d_equalizers.size(); ++port) {
        if (!d_is_unannounced[port])
            continue;
        d_is_unannounced[port] = false;
        const auto& variances = d_equalizers[port].symbol_noise_var();
        const std::vector<float> values(variances.begin(), variances.end());
        add_item_tag(port, nitems_written(port) + item, tag_keys::symbol_noise,
                     pmt::init_f32vector(values.size(), values));
    }
}

void equalizing_impl::obey(const pmt::pmt_t& update, bool is_tag)
{
    try {
        apply_update(update, is_tag);
    } catch (const std::exception& error) {
        const size_t count = ++d_bad_updates;
        if ((count & (count - 1)) == 0) // ever more rarely, so as not to flood the log
            d_logger->warn("bad channel update number {:d} skipped: {:s}", count, error.what());
    }
}

} // namespace gr::blockspread

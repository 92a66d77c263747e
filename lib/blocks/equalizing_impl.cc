// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizing_impl.h"
#include "require.h"

#include <optional>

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
        return { *settings.model, settings.kind, settings.taps, settings.noise_var,
                 settings.constellation };
    } catch (const std::invalid_argument& error) {
        if (settings.user < 0)
            throw;
        throw std::invalid_argument("user " + std::to_string(settings.user) + ": " + error.what());
    }
}

template <class T>
kernels::coefficients widen(const std::vector<T>& values)
{
    return { values.begin(), values.end() };
}

kernels::coefficients to_taps(const pmt::pmt_t& value)
{
    if (pmt::is_c32vector(value))
        return widen(pmt::c32vector_elements(value));
    if (pmt::is_c64vector(value))
        return pmt::c64vector_elements(value);
    if (pmt::is_f32vector(value))
        return widen(pmt::f32vector_elements(value));
    if (pmt::is_f64vector(value))
        return widen(pmt::f64vector_elements(value));
    require(pmt::is_vector(value), "taps are ", value, "; they must be a vector of numbers");
    kernels::coefficients taps;
    for (size_t i = 0; i < pmt::length(value); ++i)
        taps.push_back(pmt::to_complex(pmt::vector_ref(value, i)));
    return taps;
}

struct channel_update {
    std::optional<kernels::coefficients> taps;
    std::optional<double> noise_var;
    std::optional<long> user;

    explicit channel_update(const pmt::pmt_t& value)
    {
        if (!pmt::is_dict(value)) {
            taps = to_taps(value);
            return;
        }
        const auto field = [&](const char* key) {
            return pmt::dict_ref(value, pmt::intern(key), pmt::PMT_NIL);
        };
        if (const auto given = field("taps"); !pmt::is_null(given))
            taps = to_taps(given);
        if (const auto given = field("noise_var"); !pmt::is_null(given))
            noise_var = pmt::to_double(given);
        if (const auto given = field("user"); !pmt::is_null(given))
            user = pmt::to_long(given);
        require(taps || noise_var, "it has neither 'taps' nor 'noise_var'");
    }
};

} // namespace

equalizing_impl::equalizing_impl(const std::vector<equalizer_settings>& settings,
                                 size_t in_len,
                                 size_t stride,
                                 size_t tail)
    : blockwise_impl(in_len, common_model(settings).block_len, stride, tail), d_settings(settings)
{
    for (const auto& each : settings)
        d_equalizers.push_back(design(each));

    const auto port = pmt::intern("channel");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& update) {
        const std::lock_guard lock(d_mutex);
        on_channel_tag(update);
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

void equalizing_impl::change(const std::function<bool(equalizer_settings&, size_t)>& edit)
{
    auto settings = d_settings;
    auto equalizers = d_equalizers;
    for (size_t port = 0; port < settings.size(); ++port) {
        if (edit(settings[port], port)) {
            require_sizes_of(*d_settings[port].model, settings[port]);
            equalizers[port] = design(settings[port]);
        }
    }
    d_settings = std::move(settings);
    d_equalizers = std::move(equalizers);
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
    require(taps.size() == d_settings.size(), "there are taps for ", taps.size(),
            " users; the block has ", d_settings.size());
    change([&](auto& settings, size_t port) {
        settings.taps = taps[port];
        return true;
    });
}

void equalizing_impl::apply_update(const pmt::pmt_t& value)
{
    const channel_update update(value);
    // A lone equalizer sees the other users' tags too; a receiver has every user.
    const long users = long(d_settings.size());
    require(!update.user || (*update.user >= 0 && (users == 1 || *update.user < users)), "user is ",
            update.user.value_or(0), "; it must be from 0 to ", users - 1);
    change([&](auto& settings, size_t) {
        if (update.user && settings.user >= 0 && *update.user != settings.user)
            return false;
        settings.taps = update.taps.value_or(settings.taps);
        settings.noise_var = update.noise_var.value_or(settings.noise_var);
        return true;
    });
}

void equalizing_impl::on_channel_tag(const pmt::pmt_t& update)
{
    try {
        apply_update(update);
    } catch (const std::exception& error) {
        const size_t count = ++d_bad_updates;
        if ((count & (count - 1)) == 0) // ever more rarely, so as not to flood the log
            d_logger->warn("bad channel update number {:d} skipped: {:s}", count, error.what());
    }
}

} // namespace gr::blockspread

// SPDX-License-Identifier: GPL-3.0-or-later
#include "tags.h"
#include "require.h"

namespace gr::blockspread {
namespace {

using kernels::require;

const pmt::pmt_t user_key = pmt::intern("user"), taps_key = pmt::intern("taps"),
                 noise_key = pmt::intern("noise_var"), points_key = pmt::intern("constellation");

template <class T>
kernels::coefficients widen(const std::vector<T>& values)
{
    return { values.begin(), values.end() };
}

kernels::coefficients numbers(const char* name, const pmt::pmt_t& value)
{
    if (pmt::is_c32vector(value))
        return widen(pmt::c32vector_elements(value));
    if (pmt::is_c64vector(value))
        return pmt::c64vector_elements(value);
    if (pmt::is_f32vector(value))
        return widen(pmt::f32vector_elements(value));
    if (pmt::is_f64vector(value))
        return widen(pmt::f64vector_elements(value));
    require(pmt::is_vector(value), name, " are ", value, "; they must be a vector of numbers");
    kernels::coefficients all;
    for (size_t i = 0; i < pmt::length(value); ++i)
        all.push_back(pmt::to_complex(pmt::vector_ref(value, i)));
    return all;
}

/// A vector of taps, or of such vectors.
void read_taps(const pmt::pmt_t& value, channel_update& update)
{
    if (!pmt::is_vector(value) || !pmt::length(value) ||
        pmt::is_number(pmt::vector_ref(value, 0))) {
        update.taps = numbers("taps", value);
        return;
    }
    update.taps = numbers("taps", pmt::vector_ref(value, 0));
    for (size_t antenna = 1; antenna < pmt::length(value); ++antenna)
        update.further_taps.push_back(numbers("taps", pmt::vector_ref(value, antenna)));
}

pmt::pmt_t as_vector(const kernels::coefficients& values)
{
    return pmt::init_c32vector(values.size(),
                               std::vector<kernels::sample>(values.begin(), values.end()));
}

pmt::pmt_t entry(const pmt::pmt_t& dictionary, const pmt::pmt_t& key)
{
    return pmt::dict_ref(dictionary, key, pmt::PMT_NIL);
}

} // namespace

channel_update channel_update::read(const pmt::pmt_t& value)
{
    channel_update update;
    if (!pmt::is_dict(value)) {
        read_taps(value, update);
        return update;
    }
    if (const auto given = entry(value, taps_key); !pmt::is_null(given))
        read_taps(given, update);
    if (const auto given = entry(value, noise_key); !pmt::is_null(given))
        update.noise_var = pmt::to_double(given);
    if (const auto given = entry(value, user_key); !pmt::is_null(given))
        update.user = pmt::to_long(given);
    if (const auto given = entry(value, points_key); !pmt::is_null(given))
        update.constellation = numbers("the constellation's points", given);
    require(update.taps || update.noise_var, "it has neither 'taps' nor 'noise_var'");
    return update;
}

std::optional<long> channel_update::user_of(const pmt::pmt_t& value)
{
    try {
        return pmt::to_long(entry(value, user_key));
    } catch (const std::exception&) {
        return std::nullopt;
    }
}

pmt::pmt_t channel_update::value() const
{
    auto entries = pmt::make_dict();
    if (constellation)
        entries = pmt::acons(points_key, as_vector(*constellation), entries);
    if (noise_var)
        entries = pmt::acons(noise_key, pmt::from_double(*noise_var), entries);
    if (taps) {
        const auto first = as_vector(*taps), all = pmt::make_vector(1 + further_taps.size(), first);
        for (size_t i = 0; i < further_taps.size(); ++i)
            pmt::vector_set(all, 1 + i, as_vector(further_taps[i]));
        entries = pmt::acons(taps_key, further_taps.empty() ? first : all, entries);
    }
    return user ? with_user(entries, *user) : entries;
}

pmt::pmt_t channel_update::with_user(const pmt::pmt_t& value, long user)
{
    return pmt::acons(user_key, pmt::from_long(user), value);
}

std::vector<float> read_symbol_noise(const pmt::pmt_t& value)
{
    if (pmt::is_f32vector(value))
        return pmt::f32vector_elements(value);
    if (pmt::is_number(value))
        return { float(pmt::to_double(value)) };
    std::vector<float> variances;
    for (const auto each : numbers("the variances", value))
        variances.push_back(float(each.real()));
    return variances;
}

kernels::carriers read_carriers(const pmt::pmt_t& value)
{
    require(pmt::is_dict(value), "it must be a dictionary with 'offsets' and 'gains'");
    kernels::carriers each;
    for (const auto offset : numbers("offsets", entry(value, pmt::intern("offsets"))))
        each.offsets.push_back(offset.real());
    for (const auto gain : numbers("gains", entry(value, pmt::intern("gains"))))
        each.gains.emplace_back(gain);
    return each;
}

} // namespace gr::blockspread

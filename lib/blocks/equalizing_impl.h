// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blockwise_impl.h"

#include <functional>

namespace gr::blockspread {

/// Keeps an equalizer for each output up to date with setters, tags and messages.
class equalizing_impl : virtual public equalizing, public blockwise_impl
{
public:
    std::vector<equalizer_settings> settings() const override;
    std::vector<std::vector<double>> symbol_noise_var() const override;
    void set_constellation(const kernels::coefficients& points) override;
    void set_kind(const std::string& kind) override;
    void set_noise_var(double noise_var) override;
    void set_taps(const std::vector<kernels::coefficients>& taps) override;
    size_t bad_updates() const override { return d_bad_updates; }

protected:
    equalizing_impl(const std::vector<equalizer_settings>& settings,
                    size_t in_len,
                    size_t stride,
                    size_t tail);

    /// The first output's model; throws unless all outputs have one, of the same sizes.
    static const kernels::block_model&
    common_model(const std::vector<equalizer_settings>& settings);

    /// Edits the settings of each output, and redesigns those for which edit(settings,
    /// port) returns true: all of them or, if that throws, none. Hold d_mutex. The new noise leaves
    /// as a tag if the change `is_tag`, and always in a stream of frames.
    void change(const std::function<bool(equalizer_settings&, size_t)>& edit, bool is_tag = false);

    bool obeys(const pmt::pmt_t& key) const override;
    void on_tag(const gr::tag_t& tag) override;
    void add_own_tags(size_t item) override;

    std::vector<kernels::equalizer> d_equalizers;

private:
    void obey(const pmt::pmt_t& update, bool is_tag);
    void apply_update(const pmt::pmt_t& update, bool is_tag);

    std::vector<equalizer_settings> d_settings;
    std::vector<bool> d_is_unannounced; ///< [port], whether a "symbol_noise" tag is due
    bool d_has_warned_of_carriers = false;
    std::atomic<size_t> d_bad_updates{ 0 };
};

} // namespace gr::blockspread

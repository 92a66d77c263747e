// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR driver with a HackRF's habits, whose antenna is a file of 8-bit samples.
// Device arguments: air=FILE, log=FILE for what is set, ppm=N for the oscillator's error,
// centre=HZ for the frequency that the file is centred on, and stall=1 for a radio that
// has been unplugged. It answers to driver=hackrf, and to driver=other.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdint>
#include <deque>
#include <fstream>
#include <iomanip>
#include <random>
#include <thread>
#include <utility>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;

constexpr size_t buffer_samples = 131072;
constexpr size_t queued_buffers = 15; // lost if the stream closes while they wait
const std::complex<double> dc_spike{ 0.12, -0.08 };

class mock_hackrf : public SoapySDR::Device
{
public:
    explicit mock_hackrf(Kwargs args) : d_args(std::move(args)), d_log(d_args.at("log"))
    {
        d_args.emplace("ppm", "0");
    }

    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return false; }
    size_t getStreamMTU(Stream*) const override { return buffer_samples; }
    std::vector<std::string> listAntennas(int, size_t) const override { return { "TX/RX" }; }
    std::vector<std::string> listFrequencies(int, size_t) const override { return { "RF" }; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int, size_t, double rate) override { note("rate", d_rate = rate); }
    void setBandwidth(int, size_t, double width) override { note("bandwidth", width); }
    void setGain(int, size_t, const std::string& name, double gain) override { note(name, gain); }

    std::vector<std::string> listGains(int direction, size_t) const override
    {
        if (direction == SOAPY_SDR_RX)
            return { "LNA", "AMP", "VGA" };
        return { "VGA", "AMP" };
    }

    SoapySDR::Range getGainRange(int direction, size_t, const std::string& name) const override
    {
        const double vga = direction == SOAPY_SDR_RX ? 62 : 47;
        return { 0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga };
    }

    std::vector<double> listSampleRates(int, size_t) const override
    {
        std::vector<double> rates;
        for (int mega = 2; mega <= 20; ++mega)
            rates.push_back(mega * 1e6);
        return rates;
    }

    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return { { 0, 7.25e9 } };
    }

    void setFrequency(int, size_t, const std::string&, double frequency, const Kwargs&) override
    {
        note("frequency", d_frequency = frequency);
    }

    double getFrequency(int, size_t, const std::string&) const override { return d_frequency; }

    Stream* setupStream(int direction,
                        const std::string& format,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (d_air.is_open() || format != "CF32")
            throw std::runtime_error("one stream of CF32 at a time");
        const auto mode = direction == SOAPY_SDR_RX ? std::ios::in : std::ios::out;
        d_air.open(d_args.at("air"), mode | std::ios::binary);
        note("streaming", 1);
        return reinterpret_cast<Stream*>(this);
    }

    void closeStream(Stream*) override { d_air.close(); }

    /// Knows neither the end of a burst nor a time.
    int
    writeStream(Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        if (stalled())
            return 0;
        count = std::min(count, buffer_samples - d_filling.size() / 2);
        const auto* parts = static_cast<const float*>(buffers[0]);
        for (size_t i = 0; i < 2 * count; ++i)
            d_filling.push_back(char(int(parts[i] * 127) & 0xff)); // wraps around
        if (d_filling.size() == 2 * buffer_samples)
            d_queue.push_back(std::exchange(d_filling, {}));
        if (d_queue.size() > queued_buffers) {
            d_air << d_queue.front();
            d_queue.pop_front();
        }
        return int(count);
    }

    /// After the file, there is noise.
    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (stalled())
            return SOAPY_SDR_TIMEOUT;
        const double tuned = d_frequency * (1 + std::stod(d_args.at("ppm")) / 1e6);
        const double cycles = (std::stod(d_args.at("centre")) - tuned) / d_rate;
        const auto step = std::polar(1.0, 2 * M_PI * cycles);
        std::vector<int8_t> air(2 * count);
        d_air.read(reinterpret_cast<char*>(air.data()), air.size());
        auto* out = static_cast<std::complex<float>*>(buffers[0]);
        for (size_t i = 0; i < count; ++i, d_turn *= step) {
            const std::complex<double> sent(air[2 * i] / 127.0, air[2 * i + 1] / 127.0);
            const auto sample = sent * d_turn + dc_spike;
            out[i] = { digitize(sample.real()), digitize(sample.imag()) };
        }
        return int(count);
    }

private:
    void note(const std::string& name, double value)
    {
        d_log << name << ' ' << std::setprecision(12) << value << std::endl;
    }

    bool stalled() const
    {
        if (d_args.count("stall"))
            std::this_thread::sleep_for(std::chrono::milliseconds(20));
        return d_args.count("stall");
    }

    float digitize(double part)
    {
        const double noise = double(d_random() % 256) / 128 - 1;
        return float(std::clamp(std::round(part * 127 + noise), -128.0, 127.0) / 127);
    }

    Kwargs d_args;
    std::ofstream d_log;
    std::fstream d_air;
    std::string d_filling;
    std::deque<std::string> d_queue;
    std::minstd_rand d_random;
    std::complex<double> d_turn = 1;
    double d_rate = 0, d_frequency = 0;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("air") ? SoapySDR::KwargsList{ args } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new mock_hackrf(args); }

const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry other("other", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace

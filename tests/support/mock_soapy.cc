// SPDX-License-Identifier: GPL-3.0-or-later
//
// SoapySDR drivers with the habits of real ones, and 8 bits each:
//
//   hackrf  Its rate resets its filter, and its overall gain turns its amplifier on. It sends
//           only full buffers, drops the queued ones on closing, and tells of no underflow.
//   other   As a bladeRF 2: it ignores the gain under its automatic control, which starts on;
//           its filter starts narrow; and its gains depend on its frequency.
//   pluto   The same, but known by the name of its gain as one that cannot stream much.
//   rtlsdr  It ends at 3.2 MS/s and 1.7 GHz.
//
// Device arguments:
//
//   air=FILE      What it sends or hears. `cable` joins a transmitter to a receiver of the same
//                 rate in this process, with `loss` dB between them.
//   log=FILE      Gets what is set.
//   centre=HZ     The frequency that a file is centred on.
//   fastest=HZ    The highest rate of `other`.
//   realtime=1    A transmitter sends zeros whenever it is given too little.
//   stall=1       It has been unplugged.
//   leakage=X     A transmitter's carrier, as an amplitude.
//   image=X       The amplitude of the mirror image, against the signal's.
//   ppm=N, linewidth=HZ   The error and the phase noise of a receiver's oscillator.
//   clock=N, drop=N       On a cable, a receiver samples N ppm faster, and loses 1,000 samples
//                         after every N.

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
#include <mutex>
#include <random>
#include <thread>
#include <utility>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Clock = std::chrono::steady_clock;
using Sample = std::complex<double>;

constexpr size_t buffer_samples = 131072;
constexpr size_t queued_buffers = 15; // lost if the stream closes while they wait
const Sample dc_spike{ 0.12, -0.08 };

struct {
    std::mutex mutex;
    std::deque<Sample> samples;
    double centre = 0;
} cable;

class mock_radio : public SoapySDR::Device
{
public:
    explicit mock_radio(Kwargs args) : d_args(std::move(args)), d_log(d_args.at("log"))
    {
        if (is_wideband())
            note("bandwidth", 1.5e6);
    }

    size_t getNumChannels(int) const override { return 1; }
    size_t getStreamMTU(Stream*) const override { return buffer_samples; }
    std::vector<std::string> listAntennas(int, size_t) const override { return { "TX/RX" }; }
    std::string getAntenna(int, size_t) const override { return "TX/RX"; }
    std::vector<std::string> listFrequencies(int, size_t) const override { return { "RF" }; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setBandwidth(int, size_t, double width) override { note("bandwidth", width); }
    RangeList getBandwidthRange(int, size_t) const override { return { { 0.2e6, 28e6 } }; }
    bool hasGainMode(int, size_t) const override { return is_wideband(); }
    void setGainMode(int, size_t, bool automatic) override { d_is_automatic = automatic; }

    void setSampleRate(int, size_t, double rate) override
    {
        note("rate", d_rate = rate);
        if (is("hackrf"))
            note("bandwidth", 0.75 * rate);
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        if (is("rtlsdr"))
            return { { 225001, 300e3 }, { 900001, 3.2e6 } };
        if (is_wideband())
            return { { 521e3, number("fastest") ? number("fastest") : 61.44e6 } };
        RangeList rates;
        for (int mega = 1; mega <= 20; ++mega)
            rates.emplace_back(mega * 1e6, mega * 1e6);
        return rates;
    }

    std::vector<std::string> listGains(int direction, size_t) const override
    {
        if (!is("hackrf"))
            return { is("rtlsdr") ? "TUNER" : is("pluto") ? "PGA" : "VGA" };
        if (direction == SOAPY_SDR_RX)
            return { "LNA", "AMP", "VGA" };
        return { "AMP", "VGA" };
    }

    Range getGainRange(int direction, size_t, const std::string& name) const override
    {
        if (!is("hackrf"))
            return { 0, d_frequency > 4e9 ? 62. : 71. };
        const double vga = direction == SOAPY_SDR_RX ? 62 : 47;
        return { 0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga };
    }

    void setGain(int direction, size_t, const std::string& name, double gain) override
    {
        if (is_wideband() && direction == SOAPY_SDR_RX && d_is_automatic)
            return;
        const std::lock_guard lock(cable.mutex);
        note(name, d_gains[name] = gain);
    }

    RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return { is("rtlsdr") ? Range(24e6, 1.764e9) : Range(0, 7.25e9) };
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
        if (!on_cable())
            d_air.open(d_args.at("air"), mode | std::ios::binary);
        note("streaming", 1);
        d_started = Clock::now();
        const std::lock_guard lock(cable.mutex);
        if (direction == SOAPY_SDR_TX)
            cable.samples.clear();
        return reinterpret_cast<Stream*>(this);
    }

    void closeStream(Stream*) override { d_air.close(); }

    /// Knows neither the end of a burst nor a time.
    int
    writeStream(Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        if (number("stall"))
            return pause(), 0;
        const auto* samples = static_cast<const std::complex<float>*>(buffers[0]);
        if (on_cable())
            return write_to_cable(samples, count);
        while (number("realtime") && double(d_count + buffer_samples) < due())
            radiate();
        count = std::min(count, buffer_samples - d_filling.size() / 2);
        const double leakage = number("leakage");
        for (size_t i = 0; i < count; ++i)
            for (const double part : { samples[i].real() + leakage, double(samples[i].imag()) })
                d_filling.push_back(char(int(part * 127) & 0xff)); // wraps around
        if (d_filling.size() == 2 * buffer_samples)
            d_queue.push_back(std::exchange(d_filling, {}));
        if (d_queue.size() > queued_buffers)
            radiate();
        return int(count);
    }

    /// After the file, there is noise.
    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        double centre = number("centre");
        const auto air = on_cable() ? read_cable(count, centre) : read_file(count);
        if (air.empty() || number("stall"))
            return pause(), SOAPY_SDR_TIMEOUT;
        const double tuned = d_frequency * (1 + number("ppm") / 1e6);
        const auto step = std::polar(1.0, 2 * M_PI * (centre - tuned) / d_rate);
        const double jitter = std::sqrt(2 * M_PI * number("linewidth") / d_rate);
        const double image = number("image");
        auto* out = static_cast<std::complex<float>*>(buffers[0]);
        for (size_t i = 0; i < air.size(); ++i, d_turn *= step) {
            if (jitter)
                d_turn *= std::polar(1.0, d_random() % 2 ? jitter : -jitter);
            const auto mixed = air[i] * d_turn;
            const auto sample = mixed + image * std::conj(mixed) + dc_spike;
            out[i] = { digitize(sample.real()), digitize(sample.imag()) };
        }
        return int(air.size());
    }

private:
    bool is(const std::string& driver) const { return d_args.at("driver") == driver; }
    bool is_wideband() const { return is("other") || is("pluto"); }
    bool on_cable() const { return d_args.at("air") == "cable"; }
    static void pause() { std::this_thread::sleep_for(std::chrono::milliseconds(5)); }

    double number(const std::string& name) const
    {
        return d_args.count(name) ? std::stod(d_args.at(name)) : 0;
    }

    /// The samples since the stream started.
    double due() const
    {
        return std::chrono::duration<double>(Clock::now() - d_started).count() * d_rate;
    }

    double amplification()
    {
        return std::pow(10, (d_gains["LNA"] + d_gains["VGA"] - number("loss")) / 20);
    }

    void note(const std::string& name, double value)
    {
        d_log << name << ' ' << std::setprecision(12) << value << std::endl;
    }

    void radiate()
    {
        if (d_queue.empty())
            d_queue.emplace_back(2 * buffer_samples, 0);
        d_air << d_queue.front();
        d_queue.pop_front();
        d_count += buffer_samples;
    }

    int write_to_cable(const std::complex<float>* samples, size_t count)
    {
        std::unique_lock lock(cable.mutex);
        if (cable.samples.size() > buffer_samples)
            return lock.unlock(), pause(), 0;
        const double gain = amplification(), image = number("image"), leakage = number("leakage");
        cable.centre = d_frequency;
        for (const Sample sample : std::vector(samples, samples + count))
            cable.samples.push_back(gain * (sample + image * std::conj(sample) + leakage));
        return int(count);
    }

    std::vector<Sample> read_file(size_t count)
    {
        std::vector<int8_t> parts(2 * count);
        d_air.read(reinterpret_cast<char*>(parts.data()), parts.size());
        std::vector<Sample> air(count);
        for (size_t i = 0; i < count; ++i)
            air[i] = { parts[2 * i] / 127.0, parts[2 * i + 1] / 127.0 };
        return air;
    }

    /// No faster than real time. Between samples it takes the cubic through the nearest four.
    std::vector<Sample> read_cable(size_t count, double& centre)
    {
        std::vector<Sample> air;
        const std::lock_guard lock(cable.mutex);
        const double gain = amplification(), step = 1 / (1 + number("clock") / 1e6);
        const size_t drop = size_t(number("drop"));
        centre = cable.centre;
        auto& x = cable.samples;
        while (double(d_count) < due() && air.size() < count && x.size() > 2000) {
            const double t = d_between;
            air.push_back(gain * (t * (t - 1) / 6 * ((t + 1) * x[3] - (t - 2) * x[0]) +
                                  (t + 1) * (t - 2) / 2 * ((t - 1) * x[1] - t * x[2])));
            ++d_count;
            for (d_between += step + (drop && d_count % drop == 0 ? 1000 : 0); d_between >= 1;
                 --d_between)
                x.pop_front();
        }
        return air;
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
    std::map<std::string, double> d_gains;
    std::minstd_rand d_random;
    Clock::time_point d_started;
    Sample d_turn = 1;
    size_t d_count = 0;
    double d_rate = 0, d_frequency = 0, d_between = 0;
    bool d_is_automatic = true;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("air") ? SoapySDR::KwargsList{ args } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new mock_radio(args); }

// Where no driver is named, SoapySDR takes the first of the alphabet.
const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry other("other", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("pluto", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry rtlsdr("rtlsdr", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace

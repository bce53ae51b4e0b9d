// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR receiver for the tests. It replays `file`, which holds complex floats, in a loop.
// `drops` lists the samples to lose in the first pass, as "first:count first:count", in rising
// order.
// With `clock=true` it has a hardware clock, without which gr-soapy gives no rx_time tags.
// Its antennas are "TX/RX", which is the default, and "LNA". It prints the one that is set.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <algorithm>
#include <complex>
#include <fstream>
#include <iostream>
#include <queue>
#include <sstream>
#include <stdexcept>

namespace
{

class replay : public SoapySDR::Device
{
public:
    explicit replay(SoapySDR::Kwargs args)
        : d_file(args["file"], std::ios::binary), d_clock(args["clock"] == "true")
    {
        if (!d_file)
            throw std::invalid_argument("cannot open '" + args["file"] + "'");
        std::istringstream drops(args["drops"]);
        char colon;
        for (drop next; drops >> next.first >> colon >> next.count;)
            d_drops.push(next);
    }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"LNA", "TX/RX"}; }
    std::string getAntenna(int, size_t) const override { return "TX/RX"; }
    void setAntenna(int, size_t, const std::string& name) override
    {
        std::cout << "antenna " << name << std::endl;
    }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 50}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1, 1e9}}; }
    bool hasHardwareTime(const std::string&) const override { return d_clock; }
    void setSampleRate(int, size_t, double rate) override { d_rate = rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }

    SoapySDR::Stream* setupStream(int, const std::string& format, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("the format must be CF32, not " + format);
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    //! Reports a loss as a radio does: with an overflow, and a jump in the next time stamp.
    int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags,
                   long long& time_ns, long) override
    {
        long long count = room;
        if (!d_drops.empty()) {
            if (d_drops.front().first == d_position) {
                d_position += d_drops.front().count;
                d_file.seekg(d_drops.front().count * sample_size, std::ios::cur);
                d_drops.pop();
                return SOAPY_SDR_OVERFLOW;
            }
            count = std::min(count, d_drops.front().first - d_position);
        }
        count =
            d_file.read(static_cast<char*>(buffers[0]), count * sample_size).gcount() / sample_size;
        if (d_file.eof()) {
            d_file.clear();
            d_file.seekg(0);
        }
        flags = d_clock ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = SoapySDR::ticksToTimeNs(d_position, d_rate);
        d_position += count;
        return count;
    }

private:
    static constexpr long long sample_size = sizeof(std::complex<float>);

    struct drop {
        long long first, count;
    };

    std::ifstream d_file;
    const bool d_clock;
    std::queue<drop> d_drops;
    long long d_position = 0;
    double d_rate = 1;
};

const SoapySDR::Registry registered(
    "replay", [](const SoapySDR::Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new replay(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace

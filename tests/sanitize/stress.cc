// SPDX-License-Identifier: GPL-3.0-or-later
// Streams good and bad input through the blocks while another thread calls their setters and
// getters, and locks and restarts the flowgraph. It is built with sanitizers, which end it at the
// first fault.
//
// Usage: stress float|complex METHOD fixed|adapt DELAY
#include "signals.h"

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/unlimited/codes.h>
#include <gnuradio/unlimited/converter.h>
#include <gnuradio/unlimited/folder.h>
#include <gnuradio/unlimited/folding_source.h>
#include <gnuradio/unlimited/quantizer.h>
#include <gnuradio/unlimited/unfolder.h>

#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <thread>

namespace
{

using namespace gr::unlimited;

void expect(bool holds, const char* what)
{
    if (!holds) {
        std::cerr << "expected " << what << std::endl;
        std::_Exit(1);
    }
}

//! A sink that checks that samples are finite, and counts them and the times that lock is gained.
template <class T>
struct monitor : gr::sync_block {
    std::atomic<size_t> samples{0}, locks{0};

    monitor()
        : sync_block("monitor", gr::io_signature::make(1, 1, sizeof(T)),
                     gr::io_signature::make(0, 0, 0))
    {
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        const auto* rails = static_cast<const float*>(in[0]);
        for (size_t k = 0; k < count * sizeof(T) / sizeof(float); ++k)
            expect(std::isfinite(rails[k]), "finite output");
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, pmt::mp("lock"));
        for (const auto& tag : tags)
            locks += pmt::to_bool(tag.value);
        samples += count;
        return count;
    }
};

/*!
 * One unfolder behind every other block, and one that gets the bad samples as they are, which
 * the blocks ahead of it would otherwise bound.
 */
template <class T>
struct bench {
    const std::vector<T> signal = trials<T>(false);
    const gr::top_block_sptr graph = gr::make_top_block("stress");
    const typename folder<T>::sptr fold = folder<T>::make(threshold);
    const typename quantizer<T>::sptr quantize = quantizer<T>::make(threshold, 10);
    const typename converter<T>::sptr convert = converter<T>::make({threshold});
    const typename encoder<T>::sptr encode = encoder<T>::make(threshold, 4);
    const typename decoder<T>::sptr decode = decoder<T>::make(threshold, 4);
    const typename folding_source<T>::sptr simulate = folding_source<T>::make({});
    std::vector<typename unfolder<T>::sptr> unfolders;
    std::vector<std::shared_ptr<monitor<T>>> monitors;

    explicit bench(const unfolder_settings& settings)
    {
        using gr::blocks::null_sink, gr::blocks::vector_source;
        for (int k = 0; k < 2; ++k) {
            unfolders.push_back(unfolder<T>::make(settings));
            monitors.push_back(gnuradio::make_block_sptr<monitor<T>>());
        }
        const auto source = vector_source<T>::make(signal, true);
        chain({source, fold, quantize, convert, unfolders[0], monitors[0]});
        chain({vector_source<T>::make(trials<T>(true), true), unfolders[1], monitors[1]});
        graph->connect(unfolders[1], 1, null_sink::make(sizeof(T)), 0);

        // Sharing a sink holds the folding source to the pace of the others.
        const auto rest = null_sink::make(sizeof(T));
        chain({source, encode, decode, rest});
        graph->connect(simulate, 0, rest, 1);
        graph->connect(simulate, 1, rest, 2);
    }

    void chain(const std::vector<gr::basic_block_sptr>& blocks)
    {
        for (size_t k = 1; k < blocks.size(); ++k)
            graph->connect(blocks[k - 1], 0, blocks[k], 0);
    }

    //! Calls the getters until each unfolder has put out this many more samples.
    void watch(size_t samples)
    {
        for (const auto& sink : monitors) {
            for (const size_t end = sink->samples + samples; sink->samples < end;) {
                call_getters();
                std::this_thread::sleep_for(std::chrono::microseconds(200));
            }
        }
    }

    void call_getters()
    {
        for (const auto& block : unfolders) {
            expect(block->settings().threshold > 0 && block->order() > 0, "valid settings");
            expect(block->method() != "auto" && block->settling_delay() >= 0, "a design");
            expect(!std::isnan(block->margin()), "a margin that is a number");
            block->advice(), block->locked(), block->slips(), block->repaired();
        }
        expect(fold->threshold() == quantize->threshold() && quantize->bits() > 0 &&
                   encode->threshold() == decode->threshold() && encode->bits() == decode->bits(),
               "the values that were set");
        expect(convert->settings().threshold == simulate->settings().threshold, "one threshold");
    }

    //! Takes the blocks ahead of the unfolder to one of their extremes.
    void set_front(size_t step)
    {
        const double level = std::array{1e-30, 1e30, 0.7, threshold}[step % 4];
        const int bits = std::array{1, 24, 10}[step % 3];
        fold->set_threshold(level);
        quantize->set_threshold(level);
        quantize->set_bits(bits);
        encode->set_threshold(level);
        decode->set_threshold(level);

        folding_source_settings settings;
        settings.threshold = level;
        settings.bits = bits;
        settings.noise_rms = settings.hysteresis = settings.offset = 0.01 * level;
        settings.transient = settings.threshold_error = settings.jitter = 0.01;
        settings.iq_gain = settings.iq_phase = std::is_same_v<T, float> ? 0 : 0.01;
        settings.seed = step;
        settings.amplitude = level;
        settings.waveform = std::array{"tone", "multitone", "chirp", "noise", "pulses"}[step % 5];
        convert->set_settings(settings);
        simulate->set_settings(settings);
    }
};

//! Uneven levels, and where the delay lets the fit run, also a slow fold and AC coupling.
calibration chain_for(const unfolder_settings& settings)
{
    calibration found;
    found.step = 2 * settings.threshold;
    found.centre = 0.01;
    found.level_errors = {0.01, 0, -0.02};
    found.first_level = -1;
    if (settings.delay > 0) {
        found.response = {0, 0.1, 0.5, 0.9, 1};
        found.response_density = 2;
        found.pole = 0.9999;
    }
    return found;
}

using change = void (*)(unfolder_settings&);
const std::vector<change> changes_of_tracker{
    [](auto& s) { s.threshold = 1.01; },
    [](auto& s) { s.samp_rate *= 1.1; },
    [](auto& s) { s.max_freq *= 1.2; },
    [](auto& s) { s.max_amplitude *= 100; },
    [](auto& s) { s.bits.reset(); },
    [](auto& s) { s.noise_rms = 0.003; },
    [](auto& s) { s.min_freq = 300; },
    [](auto& s) { s.adapt = !s.adapt && s.method != "differences"; },
    [](auto& s) { s.order = 1; },
    [](auto& s) { s.order = 16; },
    [](auto& s) { s.method = s.method == "search" ? "predict" : "search"; },
    [](auto& s) { s.max_freq = s.samp_rate / 2; },
};

//! These lead to the fit and to the search for a spectrum, which are slow on bad input.
const std::vector<change> changes_of_kernel{
    [](auto& s) { s.order.reset(), s.min_freq.reset(), s.method = "auto", s.max_freq = max_freq; },
    [](auto& s) { s.calibration = chain_for(s); },
    [](auto& s) { s.step_rms = s.delay > 0 ? 0.1 : 0; },
    [](auto& s) { s.max_amplitude = unfolder_settings::unknown; },
    [](auto& s) { s.calibration.reset(), s.step_rms = 0, s.max_freq = unfolder_settings::unknown; },
};

template <class T>
void stress(const unfolder_settings& settings)
{
    bench<T> blocks(settings);
    blocks.graph->start(509);
    blocks.watch(blocks.signal.size());
    for (const auto& sink : blocks.monitors)
        expect(sink->locks > 1, "lock to return after bad input");

    auto changes = changes_of_tracker;
    if (settings.method == "auto" && !settings.adapt)
        changes.insert(changes.end(), changes_of_kernel.begin(), changes_of_kernel.end());
    for (size_t step = 0; step < changes.size(); ++step) {
        blocks.set_front(step);
        for (const auto& block : blocks.unfolders) {
            block->configure(changes[step]);
            try {
                block->configure([](auto& s) { s.threshold = std::nan(""); });
                expect(false, "a NaN threshold to be refused");
            } catch (const std::invalid_argument&) {
                expect(block->settings().threshold == 1.01, "a refusal to change nothing");
            }
        }
        blocks.watch(3000);
        blocks.unfolders[step % 2]->_post(pmt::mp("reset"), pmt::PMT_T);
        if (step % 4 == 0) {
            blocks.graph->lock();
            blocks.graph->unlock();
        }
    }
    blocks.graph->stop();
    blocks.graph->wait();
    blocks.graph->start(509);
    blocks.watch(3000);
    blocks.graph->stop();
    blocks.graph->wait();
    std::cout << "survived " << changes.size() << " changes" << std::endl;
}

} // namespace

int main(int argc, char** argv)
{
    expect(argc == 5, "the arguments float|complex METHOD fixed|adapt DELAY");
    const std::vector<std::string> arguments(argv, argv + argc);
    unfolder_settings settings;
    settings.threshold = threshold;
    settings.samp_rate = samp_rate;
    settings.max_freq = max_freq;
    settings.max_amplitude = amplitude;
    settings.bits = 10;
    settings.method = arguments[2];
    settings.adapt = arguments[3] == "adapt";
    settings.delay = std::stoi(arguments[4]);
    arguments[1] == "complex" ? stress<gr_complex>(settings) : stress<float>(settings);
}

// SPDX-License-Identifier: GPL-3.0-or-later
// Folds and unfolds a tone through the installed blocks. Prints the largest folded sample and the
// largest error once the unfolder has settled, apart from the constant multiple of 2λ that a blind
// start cannot know.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/unlimited/folder.h>
#include <gnuradio/unlimited/unfolder.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <vector>

int main()
{
    const double threshold = 1.0, samp_rate = 48e3, max_freq = 1e3, amplitude = 10.0;
    std::vector<float> tone(20000);
    for (size_t k = 0; k < tone.size(); ++k)
        tone[k] = amplitude * std::sin(2 * M_PI * 930 * k / samp_rate + 1);

    auto source = gr::blocks::vector_source_f::make(tone);
    auto folder = gr::unlimited::folder_ff::make(threshold);
    auto unfolder = gr::unlimited::unfolder_ff::make(threshold, samp_rate, max_freq, amplitude);
    auto folded_sink = gr::blocks::vector_sink_f::make();
    auto unfolded_sink = gr::blocks::vector_sink_f::make();

    auto graph = gr::make_top_block("consumer");
    graph->connect(source, 0, folder, 0);
    graph->connect(folder, 0, folded_sink, 0);
    graph->connect(folder, 0, unfolder, 0);
    graph->connect(unfolder, 0, unfolded_sink, 0);
    graph->run();

    const auto folded = folded_sink->data(), unfolded = unfolded_sink->data();
    const double offset = unfolded.back() - tone.back();
    const float constant = offset - std::remainder(offset, 2 * threshold);
    float peak = 0, error = 0;
    for (size_t k = tone.size() / 2; k < tone.size(); ++k) {
        peak = std::max(peak, std::abs(folded.at(k)));
        error = std::max(error, std::abs(unfolded.at(k) - constant - tone[k]));
    }
    std::cout << peak << ' ' << error << std::endl;
}

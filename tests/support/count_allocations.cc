// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the allocations that a stream makes while it acquires, and then while it is locked.
#include "count_allocations.h"
#include "kernel/tracker/drivers/stream.h"

#include <cstdio>
#include <random>

int main(int, char** arguments)
{
    using namespace gr::unlimited;
    unfolder_settings settings;
    settings.threshold = 1;
    settings.samp_rate = 20;
    settings.max_freq = 1;
    settings.max_amplitude = 10;
    settings.noise_rms = 0.03;
    settings.method = arguments[1];
    settings.adapt = arguments[2][0] == '1';
    kernel::tracker::Stream<float> stream(
        std::make_shared<kernel::tracker::Design>(kernel::tracker::Problem(settings, false)), 100);

    constexpr int length = 1 << 20, warm_up = 1 << 13;
    std::vector<float> y(length), x(length);
    std::vector<kernel::Mark> marks(length);
    std::mt19937 generator;
    std::normal_distribution<double> noise(0, settings.noise_rms);
    for (int k = 0; k < length; ++k) {
        const double signal = 5 * std::sin(0.113 * k) + 4 * std::sin(0.29 * k) + noise(generator);
        y[k] = k % 50'000 == 49'999 ? NAN : std::remainder(signal, 2);
    }

    allocations = 0;
    stream.process(y.data(), warm_up, {x.data(), nullptr, marks.data()});
    const long acquiring = allocations;
    stream.process(&y[warm_up], length - warm_up, {&x[warm_up], nullptr, &marks[warm_up]});
    std::printf("%ld %ld\n", acquiring, allocations - acquiring);
}

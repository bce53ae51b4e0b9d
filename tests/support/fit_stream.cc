// SPDX-License-Identifier: GPL-3.0-or-later
// Streams a signal with every kind of fault through the fit, for a range of chains. Prints the
// allocations while it runs, the outputs that are not finite, and the least share that is locked.
#include "kernel/unfolder.h"

#include "count_allocations.h"

#include <cstdio>
#include <random>

namespace
{

using namespace gr::unlimited;

/// Folds that settle exponentially, or are instant if `time_constant` is 0.
unfolder_settings chain(double time_constant, double pole, double step_rms)
{
    calibration found;
    found.step = 2;
    found.noise_rms = 0.003;
    found.pole = pole;
    found.level_errors = {0.001, -0.001, 0.002};
    for (int i = 0; i < 12 * time_constant * found.response_density; ++i)
        found.response.push_back(1 - std::exp(-i / (time_constant * found.response_density)));

    unfolder_settings settings;
    settings.samp_rate = 1;
    settings.delay = unfolder_settings::auto_delay;
    settings.step_rms = step_rms;
    settings.calibration = found;
    return settings;
}

std::vector<float> faulty_capture(double time_constant, int length)
{
    std::mt19937 generator;
    std::normal_distribution<double> normal;
    constexpr int fineness = 256;
    const double rate = 0.01 / std::max(time_constant, 1.0);
    const double share = time_constant ? 1 - std::exp(-1 / (time_constant * fineness)) : 1;
    std::vector<float> y(length);
    double settled = 0;
    for (int k = 0; k < length; ++k) {
        for (int i = 0; i < fineness; ++i) {
            const double x = 9 * std::sin(rate * (k + static_cast<double>(i) / fineness));
            settled += share * (x - 2 * std::round(x / 2) - settled);
        }
        const double wild = normal(generator);
        const double faults[] = {NAN, wild, 0, 1e30 * wild, 1e5 * wild, 1 / wild, k % 2 * 2.0, 1};
        const int turn = k / 1500;
        const bool faulty = k % 1500 < (1 << turn / 8 * 2) % 1000;
        y[k] = faulty ? faults[turn % 8] : settled + 0.003 * normal(generator);
    }
    return y;
}

} // namespace

int main()
{
    constexpr int length = 60'000;
    long allocated = 0, not_finite = 0;
    double least_locked = 1;
    for (const auto& [time_constant, pole, step_rms] :
         {std::array{0.0, 1.0, 0.2}, {0.0, 0.9999, 0.0}, {0.5, 1.0, 0.0}, {8.0, 1.0, 0.1}}) {
        const std::vector<float> y = faulty_capture(time_constant, length);
        kernel::Unfolder<float> unfolder(chain(time_constant, pole, step_rms));
        std::vector<float> x(length + unfolder.delay());
        std::vector<kernel::Mark> marks(x.size());

        allocations = 0;
        // Pieces grow from one sample, so that restarts fall at every place in a window.
        for (int done = 0, size = 1; done < length; done += size, size += 1 + size / 8) {
            size = std::min(size, length - done);
            unfolder.process(&y[done], size, {&x[done], nullptr, &marks[done]});
            unfolder.restart(kernel::Reason::gap);
        }
        unfolder.flush({&x[length], nullptr, &marks[length]});
        allocated += allocations;
        not_finite += std::count_if(x.begin(), x.end(), [](float v) { return !std::isfinite(v); });
        least_locked =
            std::min(least_locked, std::count(marks.begin(), marks.end(), 0) / (1.0 * length));
    }
    std::printf("%ld %ld %f\n", allocated, not_finite, least_locked);
}

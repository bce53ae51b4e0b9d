// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/stretch.h"

#include "kernel/diagnosis/shape.h"
#include "kernel/numeric/denormals.h"
#include "kernel/tracker/adaptive/referee.h"
#include "kernel/unfolder.h"

#include <stdexcept>

namespace gr::unlimited::kernel::diagnosis
{

std::vector<double> Stretch::rail(int which) const
{
    std::vector<double> result(size());
    for (Index k = 0; k < size(); ++k)
        result[k] = values[rails * k + which];
    return result;
}

/// Only a stream has gaps, and it cannot know that a short run is all there will be.
template <class T>
static void unfold(unfolder_settings settings, const Stretch& input, Trial& trial)
{
    const T* y = reinterpret_cast<const T*>(input.values.data());
    std::vector<std::int32_t> counts(input.values.size());
    const Output<T> output{reinterpret_cast<T*>(trial.samples.values.data()), counts.data(),
                           trial.marks.data()};
    if (input.gaps.empty()) {
        Prepared(settings, input.iq()).unfold_record(y, input.size(), output);
        return;
    }
    settings.delay = input.size();
    Unfolder<T> stream(settings);
    Index done = 0;
    for (Index gap : input.gaps) {
        stream.process(y + done, gap - done, output);
        stream.restart(Reason::gap);
        done = gap;
    }
    stream.process(y + done, input.size() - done, output);
    stream.flush(output);
}

Trial::Trial(const unfolder_settings& settings, const Stretch& folded)
    : input(folded), samples(input), marks(input.size(), mark(Reason::acquiring))
{
    try {
        (input.iq() ? unfold<Complex> : unfold<double>)(settings, input, *this);
    } catch (const std::invalid_argument&) {
        return;
    }
    if (!marks.empty())
        lost = 1 - double(std::count_if(marks.begin(), marks.end(), recovered)) / marks.size();
}

static double coding_cost(const Stretch& samples, double range)
{
    // The model suits errors near a tenth of its unit, so the best of several units counts. It
    // works in single precision, and squares its squares.
    constexpr int units = 6;
    constexpr double finer = 4, largest_step = 1e5;
    const FlushDenormals flush [[maybe_unused]];
    double total = 0;
    for (int rail = 0; rail < samples.rails; ++rail) {
        const Shape shape(samples.rail(rail));
        const Index count = shape.differences().size();
        std::vector<float> steps;
        std::array<double, units> nats, unit;
        for (int i = 0; i < units; ++i) {
            unit[i] = i ? unit[i - 1] / finer : range;
            for (double step : shape.differences())
                steps.push_back(std::clamp(step / unit[i], -largest_step, largest_step));
        }
        tracker::coding_costs(steps.data(), units, count, nats.data());
        double least = INFINITY;
        for (int i = 0; i < units; ++i)
            least = std::fmin(least, nats[i] + count * std::log(unit[i]));
        total += least;
    }
    return total;
}

double Trial::nats(bool unfolded) const
{
    Stretch coded = input;
    std::array<double, 2> moved{};
    for (std::size_t i = input.rails; unfolded && i < input.values.size(); ++i) {
        const std::size_t k = i / input.rails, before = i - input.rails;
        const double step = samples.values[i] - samples.values[before],
                     raw = input.values[i] - input.values[before];
        if (recovered(marks[k]) && recovered(marks[k - 1]) && std::isfinite(raw))
            moved[i % input.rails] += step - raw;
        coded.values[i] += moved[i % input.rails];
    }
    return coding_cost(coded, widest_rail(input, true).span() + 1e-30);
}

} // namespace gr::unlimited::kernel::diagnosis

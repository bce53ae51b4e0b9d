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

Trial::Trial(const unfolder_settings& settings, const Stretch& folded)
    : input(folded), samples(input), counts(input), marks(input.size(), mark(Reason::acquiring))
{
    std::vector<std::int32_t> folds(input.values.size());
    try {
        const Prepared prepared(settings, input.iq());
        for (std::size_t i = 0; i <= input.gaps.size(); ++i) {
            const Index from = i ? input.gaps[i - 1] : 0, first = from * input.rails;
            const Index count = (i < input.gaps.size() ? input.gaps[i] : input.size()) - from;
            const auto unfold = [&](auto* y, auto* x) {
                prepared.unfold_record(y + from, count,
                                       Output<std::decay_t<decltype(*x)>>{
                                           x + from, folds.data() + first, marks.data() + from});
            };
            if (input.iq())
                unfold(reinterpret_cast<Complex*>(input.values.data()),
                       reinterpret_cast<Complex*>(samples.values.data()));
            else
                unfold(input.values.data(), samples.values.data());
        }
    } catch (const std::invalid_argument&) {
        return;
    }
    counts.values.assign(folds.begin(), folds.end());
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

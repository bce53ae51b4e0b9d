// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/stretch.h"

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

Trial::Trial(const unfolder_settings& settings, const Stretch& input)
    : samples(input), counts(input), marks(input.size(), mark(Reason::acquiring))
{
    std::vector<std::int32_t> folds(input.values.size());
    const double* y = input.values.data();
    double* x = samples.values.data();
    try {
        const Prepared prepared(settings, input.iq());
        if (input.iq())
            prepared.unfold_record<Complex>(
                reinterpret_cast<const Complex*>(y), input.size(),
                {reinterpret_cast<Complex*>(x), folds.data(), marks.data()});
        else
            prepared.unfold_record<double>(y, input.size(), {x, folds.data(), marks.data()});
    } catch (const std::invalid_argument&) {
        return;
    }
    counts.values.assign(folds.begin(), folds.end());
    if (!marks.empty())
        lost = 1 - double(std::count_if(marks.begin(), marks.end(), recovered)) / marks.size();
}

} // namespace gr::unlimited::kernel::diagnosis

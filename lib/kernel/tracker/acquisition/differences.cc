// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/differences.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

// The paper reads κ off two samples J apart. Weighting the difference of order d by a parabola to
// the power d gives the least-squares polynomial instead, which far shorter windows decide.
template <class S>
S mean_difference(const S* x, Index count, int order)
{
    S sum = 0;
    double total = 0;
    for (Index k = order; k < count; ++k) {
        const double parabola = (k - order + 1.0) * (count - k) / square(double(count));
        double weight = parabola;
        for (int power = 1; power < order; ++power)
            weight *= parabola;
        sum += weight * difference(x + k, order);
        total += weight;
    }
    return sum / total;
}

} // namespace

template <class S>
bool remove_trend(S* x, Index count, int degree)
{
    bool found = false;
    for (int order = std::min<Index>(degree, count - 1); order > 0; --order) {
        const S kappa = nearest(mean_difference(x, count, order));
        if (kappa == S(0))
            continue;
        found = true;
        for (Index k = order; k < count; ++k) {
            double summed = 1; // k choose order: a constant of one, summed `order` times
            for (int i = 0; i < order; ++i)
                summed = summed * (k - i) / (i + 1);
            x[k] -= kappa * summed;
        }
    }
    return found;
}

template <class S>
double trend(const S* x, Index count)
{
    return largest(mean_difference(x, count, 1));
}

template <class S>
void unfold_by_differences(S* x, Index count, int order)
{
    order = static_cast<int>(std::min<Index>(order, count - 1));
    // The counts stay whole and apart from the samples, and each sum gets its κ before the next
    // can blow it up. At `level`, n[k] is the difference of that order which ends at sample k.
    std::vector<S> n(count);
    for (Index k = order; k < count; ++k)
        n[k] = -nearest(difference(x + k, order));
    for (int level = order - 1; level >= 0; --level) {
        for (Index k = level + 1; k < count; ++k)
            n[k] += n[k - 1];
        if (level == 0)
            break;
        S sum = 0;
        double total = 0;
        for (Index k = level; k < count; ++k) {
            const double weight = (k - level + 1.0) * (count - k);
            sum += weight * (difference(x + k, level) + n[k]);
            total += weight;
        }
        for (Index k = level; k < count; ++k)
            n[k] -= nearest(sum / total);
    }
    for (Index k = 0; k < count; ++k)
        x[k] += n[k];
}

#define INSTANTIATE_WIDE(S)                                                                        \
    template void unfold_by_differences(S*, Index, int);                                           \
    template bool remove_trend(S*, Index, int);                                                    \
    template double trend(const S*, Index);
INSTANTIATE_WIDE(double)
INSTANTIATE_WIDE(Complex)

} // namespace gr::unlimited::kernel::tracker

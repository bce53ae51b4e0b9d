// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/annihilators.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// The largest rms output of a filter that cancels, in fold steps. By chance it is 0.29.
constexpr double cancelled = 0.17;

/// Steps of this share of a stretch spread windows over it evenly, yet with no period.
constexpr double golden_ratio = 0.6180339887498949;

/// The filter whose second half mirrors the first, and for I/Q conjugates it.
template <class S>
Taps<S> symmetric(const std::vector<double>& unknowns)
{
    const std::size_t half = unknowns.size() / rail_count<S>;
    Taps<S> taps(rail_count<S> == 2 ? 2 * half : 2 * half - 1);
    for (std::size_t i = 0; i < half; ++i) {
        S& tap = taps[half - 1 - i];
        std::copy_n(&unknowns[rail_count<S> * i], rail_count<S>, as_rails(&tap));
        taps[taps.size() - half + i] = conjugate(tap);
    }
    return taps;
}

template <class S>
Reduction<double> lattice(const std::vector<S>& folded, int unknowns, int equations, double weight)
{
    const int size = equations + unknowns;
    Reduction<double>::Matrix basis(size, std::vector<double>(size));
    Reduction<double>::Matrix labels(size, std::vector<double>(unknowns));
    for (int k = 0; k < size; ++k)
        basis[k][k] = k < equations ? 1 : weight;
    for (int k = equations; k < size; ++k) {
        labels[k][k - equations] = 1;
        const Taps<S> taps = symmetric<S>(labels[k]);
        const std::size_t places = folded.size() - taps.size() + 1;
        for (int window = 0; window < equations / rail_count<S>; ++window) {
            const auto at = static_cast<std::size_t>(std::fmod(window * golden_ratio, 1) * places);
            const S output = filtered(taps, &folded[at]), wrapped = output - nearest(output);
            std::copy_n(as_rails(&wrapped), rail_count<S>, &basis[k][rail_count<S> * window]);
        }
    }
    return {std::move(basis), std::move(labels)};
}

} // namespace

// The weight makes a filter's taps cost about as much as the noise that they let through.
template <class S>
Annihilators<S>::Annihilators(const std::vector<S>& folded, Size size, double noise)
    : d_lattice(lattice(folded, size.unknowns, size.equations, noise * std::sqrt(size.equations)))
{
}

template <class S>
std::vector<Taps<S>> Annihilators<S>::filters(const std::vector<S>& folded, Index& operations) const
{
    std::vector<Taps<S>> found;
    for (const auto& unknowns : d_lattice.labels()) {
        if (std::all_of(unknowns.begin(), unknowns.end(), [](double tap) { return tap == 0; }))
            continue;
        const Taps<S> taps = symmetric<S>(unknowns);
        const std::size_t outputs = folded.size() - taps.size() + 1;
        double room = square(cancelled) * rail_count<S> * outputs;
        for (std::size_t k = 0; k < outputs && room > 0; ++k) {
            const S output = filtered(taps, &folded[k]);
            room -= square(output - nearest(output));
            operations -= 2 * rail_count<S> * taps.size();
        }
        if (room > 0)
            found.push_back(taps);
        // Any more would be sums of these.
        if (found.size() == unknowns.size())
            break;
    }
    return found;
}

template class Annihilators<double>;
template class Annihilators<Complex>;

} // namespace gr::unlimited::kernel::tracker

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/ghosts.h"

#include <numeric>

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// One period, and the frequencies other than DC that it holds. Its shifts are ghosts too.
struct Ghost {
    int period;
    std::array<Complex, 12> folds;
    std::vector<double> tones;
    bool iq_only = false;
};

// A bounded integer sequence with a gap in its spectrum is periodic, and holds every primitive
// root of unity of each period in it. These are the ones that fit into the narrowest bands.
const std::vector<Ghost> ghosts = {
    {6, {1, 1, 0, -1, -1, 0}, {1. / 6, -1. / 6}},
    {4, {0, 1, Complex(1, 1), Complex(0, 1)}, {1. / 4}, true},
    {4, {0, 1, Complex(1, -1), Complex(0, -1)}, {-1. / 4}, true},
    {4, {1, 1, 0, 0}, {1. / 4, -1. / 4}},
    {10, {1, 1, 0, 0, 0, -1, -1, 0, 0, 0}, {0.1, -0.1, 0.3, -0.3}},
    {3, {1, 0, 0}, {1. / 3, -1. / 3}},
    {8, {1, 0, 0, 0, -1, 0, 0, 0}, {1. / 8, -1. / 8, 3. / 8, -3. / 8}},
    {5, {1, 0, 0, 0, 0}, {0.2, -0.2, 0.4, -0.4}},
    {12, {1, 0, 1, 0, 0, 0, -1, 0, -1, 0, 0, 0}, {1. / 12, -1. / 12, 5. / 12, -5. / 12}},
    {2, {1, 0}, {0.5}},
};

/// How far the ghost's most exposed tone lies from the band.
double exposure(const Ghost& ghost, const Band& band)
{
    double distance = 0;
    for (double tone : ghost.tones)
        distance = std::max(distance, band.distance(tone));
    return distance;
}

/// Closer to the band than this, a ghost cannot be told from it within the longest window.
constexpr double resolution = 2.0 / ghost_window;

/// The prediction errors, summed under a bell-shaped window by their phase in the ghosts' cycle.
template <class S>
struct Phases {
    std::array<S, ghost_cycle> errors{};
    std::array<double, ghost_cycle> weights{};
};

/// The errors that one shift of a ghost causes, and how much of them the phases hold.
template <class S>
struct Trace {
    Trace(const Ghost& ghost, int shift, const Model& model) : period(ghost.period)
    {
        std::array<S, max_order + 12> x;
        for (int i = 0; i < model.order + period; ++i)
            x[i] = narrow<S>(ghost.folds[(i + shift + period * max_order - model.order) % period]);
        for (int i = 0; i < period; ++i) {
            folds[i] = x[model.order + i];
            errors[i] = folds[i] - model.predict(&x[model.order + i]);
            power += square(errors[i]) / period;
        }
    }

    /// Returns the least-squares multiple, and sets `energy`.
    S fit(const Phases<S>& phases)
    {
        S overlap = 0;
        energy = 1e-300;
        for (int i = 0; i < ghost_cycle; ++i) {
            overlap += times(phases.errors[i], conjugate(errors[i % period]));
            energy += phases.weights[i] * square(errors[i % period]);
        }
        return overlap / energy;
    }

    int period;
    std::array<S, 12> folds, errors;
    double power = 0, energy = 0;
};

} // namespace

Ambiguity::Ambiguity(const Band& band)
{
    for (const auto& ghost : ghosts) {
        if ((ghost.iq_only && !band.iq) || exposure(ghost, band) >= resolution)
            continue;
        // Only the ghost of period 6 needs three levels.
        span = ghost.period == 6 && !period ? 2 : 1;
        period = period ? period : ghost.period;
        cycle = std::lcm(cycle, ghost.period);
    }
}

template <class S>
Haunting remove_ghosts(S* x, int count, const Model& model, const Band& band, double sigma, double evidence)
{
    constexpr double certainty = 20; // nats
    const int length = count - model.order;
    Phases<S> phases;
    for (int k = model.order; k < count; ++k) {
        const double t = (k - model.order + 0.5) / length;
        const double weight = square(4 * t * (1 - t));
        phases.errors[k % ghost_cycle] += weight * (x[k] - model.predict(x + k));
        phases.weights[k % ghost_cycle] += weight;
    }

    bool removed = false, undecided = false;
    for (int round = 0; round < 32; ++round) {
        bool improved = false;
        undecided = false;
        for (const auto& ghost : ghosts) {
            if (ghost.iq_only && rail_count<S> == 1)
                continue;
            for (int shift = 0; shift < ghost.period; ++shift) {
                Trace<S> trace(ghost, shift, model);
                const S share = trace.fit(phases);
                const S whole = nearest(share);
const double gain = (square(share) - square(share - whole)) * trace.energy;
if (gain > 2 * evidence * sigma * sigma) {
                    for (int i = 0; i < ghost_cycle; ++i)
                        phases.errors[i] -=
                            phases.weights[i] * times(whole, trace.errors[i % ghost.period]);
                    for (int k = 0; k < count; ++k)
                        x[k] -= times(whole, trace.folds[k % ghost.period]);
                    improved = removed = true;
                }
                // A ghost that the errors would not show at a glance could be mimicked by a
                // carrier beside it, until the window is long enough to part the two.
                const double apart = exposure(ghost, band);
                const bool faint = trace.power < square(3 * sigma);
                undecided |=
                    largest(share) > 0.25 ||
                    (1 - 2 * largest(share)) * trace.energy < 2 * certainty * sigma * sigma ||
                    (faint && length < (apart < resolution ? 512 : 1.9 / apart));
            }
        }
        if (!improved)
            break;
    }
    return removed ? Haunting::removed : undecided ? Haunting::undecided : Haunting::absent;
}

template <class S>
Headroom<S>::Headroom(const Ambiguity& ambiguity) : d_cycle(ambiguity.cycle)
{
    for (int r = 0; r < rail_count<S>; ++r) {
        d_low[r].fill(INFINITY);
        d_high[r].fill(-INFINITY);
    }
}

template <class S>
void Headroom<S>::include(Index k, S x)
{
    const auto phase = k % d_cycle;
    for (int r = 0; r < rail_count<S>; ++r) {
        d_low[r][phase] = std::min(d_low[r][phase], as_rails(&x)[r]);
        d_high[r][phase] = std::max(d_high[r][phase], as_rails(&x)[r]);
    }
}

template <class S>
double Headroom<S>::filled() const
{
    double range = INFINITY;
    for (int r = 0; r < rail_count<S>; ++r)
        range = std::min(range, *std::min_element(&d_high[r][0], &d_high[r][0] + d_cycle) -
                                    *std::max_element(&d_low[r][0], &d_low[r][0] + d_cycle));
    return range;
}

template <class S>
double Headroom<S>::swept() const
{
    double range = 0;
    for (int r = 0; r < rail_count<S>; ++r)
        range = std::max(range, *std::max_element(&d_high[r][0], &d_high[r][0] + d_cycle) -
                                    *std::min_element(&d_low[r][0], &d_low[r][0] + d_cycle));
    return range;
}

template Haunting remove_ghosts(double*, int, const Model&, const Band&, double, double);
template Haunting remove_ghosts(Complex*, int, const Model&, const Band&, double, double);
template class Headroom<double>;
template class Headroom<Complex>;

} // namespace gr::unlimited::kernel::unfold

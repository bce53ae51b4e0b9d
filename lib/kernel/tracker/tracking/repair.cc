// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/repair.h"

#include <numeric>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// An erasure that is one sample out leaves an error of more sigmas than this, or does no harm.
constexpr double unremarkable_sigmas = 3;

/// More erasures than this in so many samples are for the search. Three may be the start of a
/// burst, which matters if the samples between them leave before that is known, or a signal's
/// spike.
constexpr int most_in_crowd = 4, most_in_unsettled_crowd = 2, crowd = 8;

constexpr int longest_window = hindsight + max_order + 1;

} // namespace

/// The samples from `first` to the latest, as they came, and the erasures that explain their
/// errors.
template <class T>
class Repair<T>::Window
{
public:
    Window(const Buffer<T>& buffer, const Terms& terms, Index first, Index last)
        : first(first), size(static_cast<int>(last + 1 - first)),
          fit(d_filter.data(), terms.model.order + 1, d_errors.data(), size), d_buffer(buffer),
          d_terms(terms)
    {
        const Model& model = terms.model;
        d_filter[0] = 1;
        for (int lag = 1; lag <= model.order; ++lag)
            d_filter[lag] = -model.template weight<S>(lag);
        buffer.read(first - model.order, last, x() - model.order);
        x()[size - 1] = model.predict(x() + size - 1);
    }

    S* x() { return &d_x[max_order]; }
    const S* x() const { return &d_x[max_order]; }
    bool usable(int i) const { return d_buffer.usable(d_buffer.input(first + i)); }

    bool blatant(int erasure) const
    {
        return !usable(fit.sample(erasure)) || blatant_outlier(deltas[erasure], d_terms.sigma);
    }

    bool stands_out(int i) const { return blatant_outlier(d_errors[i], d_terms.sigma); }

    /// Puts the input back in place of an estimate, with the nearest count.
    void restore(int i)
    {
        if (const S input = d_buffer.input(first + i); d_buffer.usable(input))
            x()[i] = input + nearest(x()[i] - input);
    }

    void measure() { d_terms.model.errors(x(), x() + size, d_errors.data()); }

    /// Changes the erasures, one at a time, for as long as that pays.
    void explain()
    {
        do {
            fit.solve(deltas.data(), left.data());
            worst = std::accumulate(left.data(), left.data() + size, 0.0, [](double most, S error) {
                return std::max(most, largest(error));
            });
        } while (worst > unremarkable_sigmas * d_terms.sigma && improve());
    }

    const Index first;
    const int size;
    ErasureFit<S> fit;
    Scratch<S, most> deltas;
    Scratch<S, longest_window> left;
    double worst = 0; ///< The largest error that is left.

private:
    static constexpr int none = -1;

    double nats() const
    {
        return fit.explained() / (2 * square(d_terms.sigma)) - fit.count() * d_terms.price;
    }

    /// Tries to add, move or remove an erasure near the worst error.
    bool improve()
    {
        const int count = fit.count();
        int erased[most];
        for (int i = 0; i < count; ++i)
            erased[i] = fit.sample(i);
        const auto refit = [&](int without) {
            fit.clear();
            for (int i = 0; i < count; ++i)
                if (erased[i] != without)
                    fit.add(erased[i]);
        };

        constexpr double rounding = 1e-3;
        double best = nats() + rounding;
        int removed = none, added = none;
        const auto consider = [&](int without, int with) {
            if (nats() > best)
                std::tie(best, removed, added) = std::tuple(nats(), without, with);
        };
        int at = 0;
        while (largest(left[at]) < worst)
            ++at;
        const int from = std::max(at - hindsight, 0), to = std::min(at + hindsight + 1, size);
        const auto try_additions = [&](int without) {
            for (int i = from; i < to && fit.count() < most; ++i) {
                if (i == without || fit.holds(i))
                    continue;
                fit.add(i);
                consider(without, i);
                fit.remove_last();
            }
        };
        try_additions(none);
        for (int i = 0; i < count; ++i) {
            if (erased[i] < from || erased[i] >= to || !usable(erased[i]))
                continue;
            refit(erased[i]);
            consider(erased[i], none);
            try_additions(erased[i]);
        }
        refit(removed);
        if (added != none)
            fit.add(added);
        return removed != none || added != none;
    }

    const Buffer<T>& d_buffer;
    const Terms& d_terms;
    Scratch<S, max_order + 1> d_filter;
    Scratch<S, max_order + longest_window> d_x;
    Scratch<S, longest_window> d_errors;
};

template <class T>
bool Repair<T>::take(Index k, const Terms& terms)
{
    // An estimate's error spreads into the next predictions, which must stay sure of their counts.
    const double spread = usual_sensitivity.surprise * terms.rms * terms.model.noise_gain;
    if (spread > 0.5 || d_count == most || k < terms.earliest)
        return false;

    __builtin_prefetch(d_buffer.patch_at(k));
    Window window(d_buffer, terms, open() ? d_first : std::max(k - hindsight, terms.earliest), k);
    const int last = window.size - 1;
    if (!terms.corridor.holds(nearest(window.x()[last])))
        return false;
    for (int i = 0; i < d_count; ++i)
        window.restore(d_erasures[i] - window.first);
    window.restore(last);
    window.measure();
    ErasureFit<S>& fit = window.fit;
    for (int i = 0; i < d_count; ++i)
        fit.add(d_erasures[i] - window.first);
    if (!window.usable(last) || (!open() && window.stands_out(last)))
        fit.add(last);
    window.explain();

    if (fit.count() == 0 || window.worst > terms.gate)
        return false;
    const double widest = spread * std::sqrt(fit.variance());
    if (widest > 0.5)
        return false;
    for (int i = 0; i < fit.count(); ++i) {
        int close = 0;
        for (int j = 0; j < fit.count(); ++j)
            close += fit.sample(j) >= fit.sample(i) && fit.sample(j) < fit.sample(i) + crowd;
        if (close >
                (terms.delay < crowd || !terms.steady ? most_in_unsettled_crowd : most_in_crowd) ||
            !(terms.expected || window.blatant(i)))
            return false;
    }
    record(window, terms);
    // A further outlier that passes the gate must not spoil a count either.
    d_gate = terms.delay >= d_reach ? std::min(widest, 0.5 / (1 + terms.model.noise_gain)) : 0;
    return true;
}

template <class T>
void Repair<T>::record(const Window& window, const Terms& terms)
{
    const ErasureFit<S>& fit = window.fit;
    const auto write = [&](int i, S value, Verdict verdict) {
        const Index k = window.first + i;
        d_writer.write(k, {value, verdict, INFINITY, k}, terms.published);
    };
    const auto write_unless_erased = [&](int i) {
        if (!fit.holds(i))
            write(i, window.x()[i], Verdict::plain);
    };
    for (int i = 0; i < d_count; ++i)
        write_unless_erased(d_erasures[i] - window.first);
    write_unless_erased(window.size - 1);

    d_count = fit.count();
    for (int i = 0; i < d_count; ++i) {
        write(fit.sample(i), window.x()[fit.sample(i)] - window.deltas[i], Verdict::erased);
        d_erasures[i] = window.first + fit.sample(i);
        for (int j = i; j > 0 && d_erasures[j] < d_erasures[j - 1]; --j)
            std::swap(d_erasures[j], d_erasures[j - 1]);
    }
    d_first = window.first;
    d_reach = std::max(terms.model.order, 2 * hindsight);

    // An estimate is brought up to date once more as it leaves.
    d_latest = window.first + window.size - 1;
    d_due = never;
    for (int i = 0; i < d_count; ++i)
        for (Index wait : {d_reach, terms.delay})
            if (d_erasures[i] + wait > d_latest)
                d_due = std::min(d_due, d_erasures[i] + wait);
}

template <class T>
std::optional<Index> Repair<T>::settle(Index next)
{
    if (!open())
        return std::nullopt;
    const Index oldest = d_erasures[0];
    d_first = std::max(d_first, oldest - hindsight);
    if (next <= oldest + d_reach)
        return std::nullopt;
    std::copy(&d_erasures[1], d_erasures.data() + d_count--, d_erasures.data());
    d_first = oldest + 1;
    return oldest;
}

#define INSTANTIATE(T) template class Repair<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker

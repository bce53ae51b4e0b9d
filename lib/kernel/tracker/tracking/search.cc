// SPDX-License-Identifier: GPL-3.0-or-later
//
// A path's cost is its negative log-likelihood. An erased sample is an unknown that a small Kalman
// filter refines for as long as the predictor reads it.
#include "kernel/tracker/tracking/search.h"

#include "kernel/tracker/monitors/margins.h"

#include <bitset>
#include <numeric>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Counts tried on each side of the nearest.
constexpr int reach = 2;

/// A prediction with a larger rms error, in fold steps, says too little to bridge an erasure.
constexpr double vaguest = 0.7;

/// Of any eight samples in a row.
constexpr std::size_t most_missing = 4;

/// An erasure is vindicated only by the samples after it, so it must outlive its price by some
/// nats.
constexpr double erasure_grace = 4;

} // namespace

template <class S>
Search<S>::Search(int beam) : d_beam(beam), d_paths(new Path[beam])
{
    d_live.reserve(beam);
    d_free.resize(beam);
    std::iota(d_free.rbegin(), d_free.rend(), 0);
    d_branches.reserve(beam * (1 + (rail_count<S> == 1 ? 5 : 25)));
}

template <class S>
void Search<S>::start(const Model& model, const S* history, Index at)
{
    d_model = &model;
    d_base = at - model.order;
    d_decided = d_next = at;
    for (int index : d_live)
        d_free.push_back(index);
    d_live.assign(1, d_free.back());
    d_free.pop_back();
    Path& path = d_paths[d_live[0]];
    static_cast<Standing&>(path) = {};
    path.onset = at;
    std::copy_n(history, model.order, path.x.data());
}

template <class S>
void Search<S>::look_ahead(Path& path) const
{
    int& n = path.erasures;
    if (n > 0 && (n == max_erasures || d_next - path.erased_at[0] > d_model->order)) {
        --n;
        for (int i = 0; i < n; ++i) {
            path.erased_at[i] = path.erased_at[i + 1];
            for (int j = 0; j < n; ++j)
                path.covariance[i][j] = path.covariance[i + 1][j + 1];
        }
    }
    path.prediction = d_model->predict(&path.x[slot(d_next)]);
    path.variance = 1;
    path.children = 0;
    const auto weight = [&](int i) { return d_model->weight<S>(d_next - path.erased_at[i]); };
    for (int i = 0; i < n; ++i) {
        S sum = 0;
        for (int j = 0; j < n; ++j)
            sum += times(path.covariance[i][j], conjugate(weight(j)));
        path.coupling[i] = sum;
        path.variance += std::real(times(weight(i), sum));
    }
    path.variance = std::max(path.variance, 1.0);
}

template <class S>
void Search<S>::branch(int parent, S input, double sigma, double erasure, double limit)
{
    const Path& path = d_paths[parent];
    const double spread = sigma * sigma * path.variance;
    if (spread > vaguest * vaguest || !(largest(path.prediction) < 1e9))
        return;
    const auto offer = [&](double cost, bool erased, S value) {
        if (!(cost <= d_cheapest + limit))
            return false;
        d_cheapest = std::min(d_cheapest, cost);
        d_branches.emplace_back(cost, parent, erased, value);
        return true;
    };

    const bool missing = std::isnan(std::real(input));
    if (!missing) {
        const S closest = input + nearest(path.prediction - input);
        const S error = closest - path.prediction;
        const double base =
            path.cost + (path.erasures ? rail_count<S> * std::log(path.variance) / 2 : 0);
        const double scale = 0.5 / spread;
        if (parent == d_live[0])
            d_surprise = 2 * scale * square(largest(error));
        // Counts in order of distance: the nearest, the next across the prediction, and so on.
        const auto away = [](int rank, double side) {
            return std::copysign((rank + 1) / 2, rank % 2 ? -side : side);
        };
        for (int i = 0; i <= 2 * reach; ++i) {
            int q = 0;
            for (; q <= (rail_count<S> == 2 ? 2 * reach : 0); ++q) {
                const S by = narrow<S>({away(i, std::real(error)), away(q, std::imag(error))});
                if (!offer(base + scale * square(error + by), false, closest + by))
                    break;
            }
            if (q == 0)
                break;
        }
    }
    if ((missing || std::isfinite(erasure)) &&
        std::bitset<7>(path.lately_erased).count() < most_missing)
        offer(path.cost + (missing ? 0 : erasure), true, path.prediction);
}

template <class S>
void Search<S>::prune(double limit)
{
    if (d_branches.size() == 1)
        return;
    const auto cheaper = [](const Branch& a, const Branch& b) { return a.cost < b.cost; };
    const auto beaten = [&](const Branch& b) { return b.cost > d_cheapest + limit; };
    d_branches.erase(std::remove_if(d_branches.begin(), d_branches.end(), beaten),
                     d_branches.end());
    if (d_branches.size() > d_beam) {
        std::nth_element(d_branches.begin(), d_branches.begin() + d_beam, d_branches.end(),
                         cheaper);
        d_branches.erase(d_branches.begin() + d_beam, d_branches.end());
    }
    std::iter_swap(d_branches.begin(),
                   std::min_element(d_branches.begin(), d_branches.end(), cheaper));
}

template <class S>
void Search<S>::clone(const Path& from, Path& to) const
{
    static_cast<Standing&>(to) = from;
    to.prediction = from.prediction;
    to.variance = from.variance;
    for (int i = 0; i < from.erasures; ++i) {
        to.coupling[i] = from.coupling[i];
        to.covariance[i] = from.covariance[i];
    }
    const int first = slot(oldest_needed()), undecided = slot(d_decided), end = slot(d_next);
    std::copy(&from.x[first], &from.x[end], &to.x[first]);
    std::copy(&from.verdicts[undecided], &from.verdicts[end], &to.verdicts[undecided]);
}

template <class S>
bool Search<S>::overrules(const Path& path, S error) const
{
    if (path.erasures > 0)
        return false;
    if (d_model->binomial)
        error = difference(&path.x[slot(d_next)], d_model->fit.zeros);
    return largest(error) > 0.5 + 1e-9;
}

template <class S>
void Search<S>::grow(Path& path, const Branch& branch, double sigma) const
{
    const int now = slot(d_next), n = path.erasures;
    path.cost = branch.cost - d_cheapest;
    path.x[now] = branch.value;
    path.lately_erased = static_cast<std::uint8_t>(path.lately_erased << 1 | branch.erased);
    if (branch.erased) {
        path.verdicts[now] = Verdict::erased;
        path.erased_at[path.erasures++] = d_next;
        for (int i = 0; i < n; ++i) {
            path.covariance[i][n] = path.coupling[i];
            path.covariance[n][i] = conjugate(path.coupling[i]);
        }
        path.covariance[n][n] = path.variance;
        path.power = sigma * sigma;
        return;
    }

    const S error = branch.value - path.prediction;
    path.verdicts[now] = overrules(path, error) ? Verdict::overruled : Verdict::plain;
    path.power = square(error) / (rail_count<S> * path.variance);
    for (int i = 0; i < n; ++i) {
        const S gain = path.coupling[i] / path.variance;
        path.x[slot(path.erased_at[i])] += times(gain, error);
        for (int j = 0; j < n; ++j)
            path.covariance[i][j] -= times(gain, conjugate(path.coupling[j]));
    }
    path.cusum = d_cusum.next(path.cusum, path.power);
    // A fault may have begun at the first erasure of a chain that props the path up.
    const bool propped = path.erasures > 0 && erasures_can_prop(*d_model, sigma);
    if (path.cusum == 0 && path.lately_erased == 0 && !propped)
        path.onset = d_next + 1;
}

template <class S>
void Search<S>::slide()
{
    const int first = slot(oldest_needed());
    for (int index : d_live) {
        Path& path = d_paths[index];
        std::copy(&path.x[first], &path.x[slot(d_next)], path.x.data());
        std::copy(path.verdicts.begin() + first, path.verdicts.end(), path.verdicts.begin());
    }
    d_base += first;
}

template <class S>
bool Search<S>::step(S input, double sigma, double erasure)
{
    if (slot(d_next) == capacity - 1)
        slide();
    d_cusum.tune(sigma);
    const double limit =
        std::isfinite(erasure) ? std::max(beam_nats, erasure + erasure_grace) : beam_nats;
    d_branches.clear();
    d_cheapest = INFINITY;
    d_surprise = 0;
    for (int index : d_live) {
        look_ahead(d_paths[index]);
        branch(index, input, sigma, erasure, limit);
    }
    if (d_branches.empty())
        return false;
    prune(limit);

    for (const Branch& b : d_branches)
        ++d_paths[b.parent].children;
    for (int index : d_live)
        if (d_paths[index].children == 0)
            d_free.push_back(index);
    d_live.clear();
    for (const Branch& b : d_branches) {
        int index = b.parent; // the last child inherits its parent's memory
        if (--d_paths[b.parent].children > 0) {
            index = d_free.back();
            d_free.pop_back();
            clone(d_paths[b.parent], d_paths[index]);
        }
        grow(d_paths[index], b, sigma);
        d_live.push_back(index);
    }
    ++d_next;
    return true;
}

template <class S>
typename Search<S>::Decision Search<S>::peek(Index k) const
{
    Decision decision{best().x[slot(k)], best().verdicts[slot(k)], INFINITY, k};
    for (std::size_t i = 1; i < d_live.size(); ++i) {
        const Path& rival = d_paths[d_live[i]];
        const auto apart = [&](Index j) { return nearest(rival.x[slot(j)] - best().x[slot(j)]); };
        if (rival.cost >= certainty || apart(k) == S(0))
            continue;
        decision.margin = std::min(decision.margin, rival.cost);
        Index last = d_next - 1;
        while (last > decision.disputed_until && apart(last) == apart(last - 1))
            --last;
        decision.disputed_until = last;
    }
    return decision;
}

template <class S>
bool Search<S>::ripe() const
{
    if (d_decided == d_next)
        return false;
    if (d_next - d_decided >= depth)
        return true;
    const int at = slot(d_decided);
    for (int index : d_live) {
        const Path& path = d_paths[index];
        if (path.x[at] != best().x[at] || (path.erasures > 0 && path.erased_at[0] <= d_decided))
            return false;
    }
    return true;
}

template <class S>
typename Search<S>::Decision Search<S>::decide()
{
    const Decision decision = peek(d_decided);
    const int at = slot(d_decided++);
    const bool erased = decision.verdict == Verdict::erased;
    std::size_t kept = 1;
    for (std::size_t i = 1; i < d_live.size(); ++i) {
        const Path& path = d_paths[d_live[i]];
        if (largest(path.x[at] - decision.value) < 0.5 &&
            erased == (path.verdicts[at] == Verdict::erased))
            d_live[kept++] = d_live[i];
        else
            d_free.push_back(d_live[i]);
    }
    d_live.resize(kept);
    return decision;
}

template class Search<double>;
template class Search<Complex>;

} // namespace gr::unlimited::kernel::tracker

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/candidates.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// An error up to this size, in fold steps or times the rms, is more likely the signal's doing than
/// a gap's. Under a learned spectrum a large rms is no excuse, since the path may have slipped.
constexpr double smooth_error = 0.3, smooth_sigmas = 3.5;

/// The rms of 16 trial samples stays under this factor over the model's floor, by three standard
/// errors.
constexpr double convincing = 1.5;

/// What trying a model takes from the work budget, as timed against the fast path.
Index trial_cost(const Model& model, Index samples) { return 256 + samples * model.order / 4; }

} // namespace

template <class T>
std::optional<Candidate> Candidates<T>::choose(Index fresh, Index now, const Recover& recover)
{
    const SpectrumPolicy& policy = design.problem.policy;
    std::optional<Candidate> best;
    for (std::size_t turn = 0; turn < bank.models().size(); ++turn) {
        const Model& model = bank.models()[bank.index(turn)];
        d_x.clear();
        const double worst = recover(bank.index(turn), d_x);
        const auto count = static_cast<Index>(d_x.size());
        budget.spend(rail_count<T> * trial_cost(model, count));
        if (count < model.order + trial_samples)
            continue;
        const S* end = d_x.data() + count;
        const double sigma = std::sqrt(model.power(end - trial_samples, end));
        if (!(sigma < model.max_sigma()) || (best && sigma >= best->sigma))
            continue;
        const double usual = policy.learns ? 0 : smooth_sigmas * sigma;
        best = {{&model, sigma, now - count}, worst < std::max(smooth_error, usual)};
        d_best.swap(d_x);
        if (sigma < policy.convincing_error(convincing * model.floor))
            break;
    }
    if (!best)
        return best;
    for (Index k = std::max(best->first, fresh); k < now; ++k)
        buffer.write(k, d_best[k - best->first], unverified);
    return best;
}

template <class T>
std::optional<Candidate> Candidates<T>::onward(Span known, Index now)
{
    const Index first = std::max(known.first, known.end - max_order);
    return choose(known.end, now, [&](std::size_t index, std::vector<S>& x) {
        x.resize(now - first);
        buffer.read(first, known.end, x.data());
        double worst = 0;
        for (Index k = known.end; k < now; ++k) {
            S& next = x[k - first];
            const S input = buffer.input(k);
            const S prediction = predict_early(bank.models()[index], &next, k - first);
            next = buffer.usable(input) ? input + nearest(prediction - input) : prediction;
            worst = std::max(worst, buffer.usable(input) ? largest(next - prediction) : INFINITY);
        }
        // A path that has run away is no use, and its counts would not fit the buffer.
        if (!(largest(x.back() - x.front()) <= design.span))
            x.clear();
        return worst;
    });
}

template <class T>
std::optional<Candidate> Candidates<T>::standing(Index first, Index now)
{
    first = std::max(first, now - trial_samples - max_order);
    return choose(first, now, [&](std::size_t, std::vector<S>& x) {
        x.resize(now - first);
        buffer.read(first, now, x.data());
        for (Index k = first; k < now; ++k)
            if (buffer.mark_at(k) & patched)
                x.clear();
        return 0.0;
    });
}

#define INSTANTIATE(T) template class Candidates<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/acquisition/candidates.h"

#include "kernel/unfold/acquisition/differences.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// No blind start succeeds with a model that expects rms errors above this.
constexpr double hopeless_error = 0.25;

/// An error up to this size, in fold steps or times the rms, is more likely the signal's doing than
/// a gap's.
constexpr double smooth_error = 0.3, smooth_sigmas = 3.5;

} // namespace

template <class T>
Candidates<T>::Candidates(const Buffer<T>& buffer, const Design& design)
    : d_buffer(buffer), d_design(design), d_bank(design.bank), d_lattices(design.bank.size() + 2)
{
    if (!d_bank[0].binomial)
        lattice(0);
}

template <class T>
const typename Candidates<T>::Window& Candidates<T>::lattice(std::size_t index)
{
    if (!d_lattices[index]) {
        const Model& model = d_bank[index];
        const int size = window(model) - 1;
        // Column i is what one fold at sample size - i adds to the errors of the samples from 1 on,
        // each predicted from all before it and scaled to the same rms. Sample 0 keeps a count of
        // zero.
        typename Lattice<S>::Matrix columns(size, std::vector<S>(size));
        for (int k = 1; k <= size; ++k) {
            const Filter filter = model.fit.filter(k);
            const double scale = model.fit.rms(size) / model.fit.rms(k);
            for (int lag = 0; lag < k; ++lag)
                columns[size - k + lag][k - 1] = scale * narrow<S>(filter[lag]);
        }
        d_lattices[index].emplace(Window{columns, Lattice<S>(columns, model.fit.rms(size))});
    }
    return *d_lattices[index];
}

template <class T>
void Candidates<T>::remember(const Model& model)
{
    const std::size_t latest = d_design.bank.size();
    d_bank.resize(latest + 2, model);
    const bool hardest = model.expected > 0.8 * d_bank.back().expected;
    for (std::size_t index = latest; index <= latest + hardest; ++index) {
        d_bank[index] = model;
        d_lattices[index].reset();
    }
}

template <class T>
int Candidates<T>::longest_order() const
{
    int order = 0;
    for (const Model& model : d_bank)
        order = std::max(order, model.order);
    return order;
}

template <class T>
Index Candidates<T>::take_bill()
{
    return std::exchange(d_bill, 0);
}

// `propose` leaves in d_x the recovered samples up to now, or nothing, and returns their largest
// error on the way from the samples before. The first model that fits as it should is taken, and
// failing that the best. Its samples from `fresh` on go on the buffer.
template <class T>
template <class Propose>
std::optional<typename Candidates<T>::Candidate> Candidates<T>::choose(Index fresh, Index now,
                                                                       Propose propose)
{
    std::optional<Candidate> seed;
    // What was learned from this signal comes before what was declared about it.
    const std::size_t declared = d_design.bank.size(), learned = d_bank.size() - declared;
    for (std::size_t turn = 0; turn < d_bank.size(); ++turn) {
        const std::size_t index = turn < learned ? declared + turn : turn - learned;
        const Model& model = d_bank[index];
        const double worst = propose(index);
        const auto count = static_cast<Index>(d_x.size());
        d_bill += 256 + count * model.order / 4;
        if (count < model.order + trial_samples)
            continue;
        const S* end = d_x.data() + count;
        const double sigma = std::sqrt(model.power(end - trial_samples, end));
        if (!(sigma < model.max_sigma()) || (seed && sigma >= seed->sigma))
            continue;
        seed = Candidate{&model, sigma, now - count,
                         worst < std::max(smooth_error, smooth_sigmas * sigma)};
        d_best.swap(d_x);
        if (sigma < (d_design.problem.adapt ? 0.02 : std::max(1.5 * model.floor, 0.1)))
            break;
    }
    if (!seed)
        return seed;
    for (Index k = std::max(seed->first, fresh); k < now; ++k)
        d_buffer.write(k, d_best[k - seed->first], unverified);
    // Silence shows nothing of the noise to come; the model knows what it was sized for.
    const Model& model = *seed->model;
    if (d_design.problem.adapt && seed->smooth && d_best.size() > model.order + 2u * trial_samples)
        seed->sigma =
            std::max(seed->sigma, std::sqrt(model.power(&d_best[model.order], &d_best.back())));
    if (seed->sigma < 1e-6)
        seed->sigma = std::min(model.expected, 0.1);
    return seed;
}

template <class T>
std::optional<typename Candidates<T>::Candidate> Candidates<T>::blind(Index earliest, Index now)
{
    return choose(earliest, now, [&](std::size_t index) {
        const Model& model = d_bank[index];
        const int size = window(model);
        const Index first = now - trial_samples - size;
        d_x.clear();
        if (model.expected > hopeless_error)
            return double(INFINITY);
        for (Index k = first; k >= earliest && k < now && d_buffer.usable(d_buffer.input(k)); ++k)
            d_x.push_back(d_buffer.input(k));
        if (static_cast<Index>(d_x.size()) < now - first) {
            d_x.clear();
        } else if (model.binomial) {
            unfold_by_differences(d_x.data(), now - first, model.fit.zeros);
        } else {
            const auto& [columns, counts] = lattice(index);
            std::array<S, max_order> errors{};
            for (int i = 0; i < size - 1; ++i)
                for (int k = size - 2 - i; k < size - 1; ++k)
                    errors[k] += times(columns[i][k], d_x[size - 1 - i] - d_x[0]);
            const auto folds = counts.closest(errors.data());
            for (int i = 0; i < size - 1; ++i)
                d_x[size - 1 - i] -= folds[i];
            d_bill += size * size * (3 + counts.breadth()) / 8;
            for (std::size_t i = size; i < d_x.size(); ++i)
                d_x[i] += nearest(model.predict(&d_x[i]) - d_x[i]);
        }
        return double(INFINITY);
    });
}

template <class T>
std::optional<typename Candidates<T>::Candidate> Candidates<T>::onward(Index first, Index known,
                                                                       Index now)
{
    first = std::max(first, known - max_order);
    return choose(known, now, [&](std::size_t index) {
        const Model& model = d_bank[index];
        d_x.resize(now - first);
        d_buffer.read(first, known, d_x.data());
        double worst = 0;
        for (Index k = known; k < now; ++k) {
            S* x = &d_x[k - first];
            const S input = d_buffer.input(k), prediction = predict_early(model, x, k - first);
            *x = d_buffer.usable(input) ? input + nearest(prediction - input) : prediction;
            worst = std::max(worst, d_buffer.usable(input) ? largest(*x - prediction) : INFINITY);
        }
        // A path that has run away is no use, and its counts would not fit the buffer.
        if (!(largest(d_x.back() - d_x.front()) <= d_design.span))
            d_x.clear();
        return worst;
    });
}

template <class T>
std::optional<typename Candidates<T>::Candidate> Candidates<T>::standing(Index first, Index now)
{
    first = std::max(first, now - trial_samples - max_order);
    return choose(first, now, [&](std::size_t) {
        d_x.resize(now - first);
        d_buffer.read(first, now, d_x.data());
        for (Index k = first; k < now; ++k)
            if (d_buffer.mark_at(k) & patched)
                d_x.clear();
        return 0.0;
    });
}

#define INSTANTIATE(T) template class Candidates<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold

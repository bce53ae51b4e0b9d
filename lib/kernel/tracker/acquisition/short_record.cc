// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/short_record.h"

#include "kernel/tracker/acquisition/model_bank.h"
#include "kernel/tracker/buffer/runs.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// The negative log-likelihood of a sample, with the model's scale fitted to them all.
template <class S>
double cost(const Model& model, const std::vector<S>& x)
{
    double power = 1e-12, spread = 0;
    for (std::size_t k = 1; k < x.size(); ++k) {
        const double variance = square(model.fit.rms(std::min<int>(k, model.order)));
        power += square(x[k] - predict_early(model, &x[k], k)) / variance;
        spread += std::log(variance);
    }
    return std::log(power) + spread / (x.size() - 1);
}

} // namespace

template <class T>
void unfold_short_record(const Buffer<T>& buffer, const Design& design, Index size)
{
    using S = Wide<T>;
    std::vector<S> folded, best;
    for (Index k = 0; k < size; ++k)
        folded.push_back(buffer.input(k));
    if (size < 2 ||
        !std::all_of(folded.begin(), folded.end(), [&](S y) { return buffer.usable(y); }))
        return;

    const int solved = static_cast<int>(std::min<Index>(size, max_order + 1));
    double least = INFINITY;
    const auto consider = [&](const Model& model) {
        std::vector<S> x = folded;
        designed_solver<S>(design, model, solved).unfold(x.data());
        model.unfold(x.data() + solved, x.data() + size);
        if (const double nats = cost(model, x); nats < least) {
            least = nats;
            best = x;
        }
    };
    consider(design.longest);
    for (const Model& model : design.bank)
        if (!model.binomial)
            consider(model);

    for (std::size_t k = 0; k < best.size(); ++k)
        buffer.write(k, best[k], unverified | mark(Reason::acquiring));
    if (!design.problem.from_rest)
        centre(buffer, 0, size);
}

#define INSTANTIATE(T) template void unfold_short_record(const Buffer<T>&, const Design&, Index);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker

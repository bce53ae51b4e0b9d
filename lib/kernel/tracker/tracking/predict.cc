// SPDX-License-Identifier: GPL-3.0-or-later
//
// Four samples are predicted at a time. The share of the older samples is a vector sum that runs
// ahead; only the few newest terms, and the rounding, wait for the decision before them.
#include "kernel/tracker/tracking/predict.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

constexpr int batch = 512;
constexpr int group = 4;
using Quad = Pack<double>::type;

/// The history that is read: whole groups, under weights of zero where it passes the order.
int padded(int order) { return (order + group - 1) / group * group; }

/// Like `nearest` below 2^51, for vectors too, and with less latency in the feedback loop.
template <class V>
[[gnu::always_inline]] inline V round_small(V x)
{
    return (x + 0x1.8p52) - 0x1.8p52;
}

// Each `feed_back` turns the inputs at `x` into recovered samples, in place, and leaves the
// predictions' errors.
UNLIMITED_MULTIVERSION
void feed_back(const Model& model, double* x, double* errors, int count)
{
    const double* w = model.real.data();
    const int reach = padded(model.order);
    const double w1 = w[1], w2 = w[2], w3 = w[3], w4 = w[4];
    double x1 = x[-1], x2 = x[-2], x3 = x[-3], x4 = x[-4];
    for (int k = 0; k < count; k += group) {
        Quad even = -load(x + k), odd{};
        for (int lag = reach; lag > group; lag -= group) {
            even += load(w + lag) * x[k - lag];
            odd += load(w + lag - 1) * x[k - lag + 1];
            even += load(w + lag - 2) * x[k - lag + 2];
            odd += load(w + lag - 3) * x[k - lag + 3];
        }
        Quad far = even + odd;
        far += Quad{0, w[5], w[6], w[7]} * x4;
        far += Quad{0, 0, w[5], w[6]} * x3;
        far += Quad{0, 0, 0, w[5]} * x2;
#pragma GCC unroll 4
        for (int j = 0; j < group; ++j) {
            const double miss = far[j] + w4 * x4 + w3 * x3 + w2 * x2 + w1 * x1;
            const double n = round_small(miss);
            errors[k + j] = n - miss;
            x4 = x3;
            x3 = x2;
            x2 = x1;
            x1 = x[k + j] += n;
        }
    }
}

UNLIMITED_MULTIVERSION
void feed_back(const Model& model, Complex* samples, Complex* errors, int count)
{
    typedef double Pair __attribute__((vector_size(16)));
    const double *re = model.real.data(), *im = model.imag.data();
    const int reach = padded(model.order);
    double* x = as_rails(samples);
    Pair last{x[-2], x[-1]};
    for (int k = 0; k < count; k += group, x += 2 * group) {
        Quad ii{}, qq{}, iq{}, qi{};
        for (int lag = reach; lag > 1; --lag) {
            const Quad real = load(re + lag), imag = load(im + lag);
            const double i = x[-2 * lag], q = x[1 - 2 * lag];
            ii += real * i;
            qq += imag * q;
            iq += real * q;
            qi += imag * i;
        }
        const Quad far_i = ii - qq, far_q = iq + qi;
        Pair recent[group + 1] = {last};
#pragma GCC unroll 4
        for (int j = 0; j < group; ++j) {
            const Pair u{x[2 * j], x[2 * j + 1]};
            Pair miss = Pair{far_i[j], far_q[j]} - u;
#pragma GCC unroll 4
            for (int i = 0; i <= j; ++i) {
                const int lag = j + 1 - i;
                miss += re[lag] * recent[i];
                miss += Pair{-im[lag], im[lag]} * Pair{recent[i][1], recent[i][0]};
            }
            const Pair n = round_small(miss);
            const Pair error = n - miss;
            recent[j + 1] = u + n;
            std::memcpy(x + 2 * j, &recent[j + 1], sizeof(Pair));
            std::memcpy(as_rails(errors + k + j), &error, sizeof(Pair));
        }
        last = recent[group];
    }
}

/// Writes the fold counts and returns how many samples pass.
template <class T>
UNLIMITED_MULTIVERSION int accept(const Buffer<T>& buffer, Index from, int count, const double* x,
                                  const double* errors, double gate, const Corridor& corridor)
{
    const rail_t<T>* y = as_rails(buffer.input_at(from));
    std::int32_t* __restrict counts = buffer.counts_at(from);
    const double inverse = buffer.inverse;
    // A refused sample gets a count that no corridor holds.
    for (int i = 0; i < rail_count<T> * count; ++i) {
        const double n = nearest(x[i] - y[i] * inverse);
        const bool near = std::abs(errors[i]) <= gate, fits = std::abs(n) <= max_count;
        counts[i] = static_cast<std::int32_t>(near & fits ? n : 2 * max_count);
    }
    return inside(corridor, counts, count, rail_count<T>);
}

} // namespace

template <class T>
Index track_by_prediction(const Buffer<T>& buffer, const Model& model, double gate,
                          const Corridor& corridor, Index from, Index to)
{
    using S = Wide<T>;
    alignas(32) rail_t<S> memory[rail_count<T> * (max_order + batch + group)];
    alignas(32) rail_t<S> errors[rail_count<T> * (batch + group)];
    S* x = reinterpret_cast<S*>(memory) + max_order;
    const int reach = padded(model.order);
    std::fill(x - reach, x - model.order, S(0));
    buffer.read(from - model.order, from, x - model.order);

    // Work past a refused sample is wasted, so the batches start small.
    for (int size = 2 * group; from < to; size = std::min(4 * size, batch)) {
        const int count = static_cast<int>(std::min<Index>(size, to - from));
        to_fold_steps(as_rails(buffer.input_at(from)), as_rails(x), rail_count<T> * count,
                      buffer.inverse, buffer.input_limit);
        std::fill_n(x + count, group, S(0));
        feed_back(model, x, reinterpret_cast<S*>(errors), count);
        const int passed = accept(buffer, from, count, as_rails(x), errors, gate, corridor);
        from += passed;
        if (passed < count)
            break;
        std::copy(x + count - reach, x + count, x - reach);
    }
    return from;
}

#define INSTANTIATE(T)                                                                             \
    template Index track_by_prediction(const Buffer<T>&, const Model&, double, const Corridor&,    \
                                       Index, Index);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker

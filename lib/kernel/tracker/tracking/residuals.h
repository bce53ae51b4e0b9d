// SPDX-License-Identifier: GPL-3.0-or-later
// A run's latest samples and prediction errors, worked out once for all that judge them.
#pragma once

#include "kernel/numeric/vectors.h"
#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

template <class S>
struct Residuals {
    /// Errors in one measurement, which gives their rms to about a tenth.
    static constexpr int most = 48;

    /// Measures the end of the run [first, end). False if it has under half of `most` to give.
    template <class T>
    bool measure(const Buffer<T>& buffer, const Model& model, Index first, Index end)
    {
        history = model.order;
        size = static_cast<int>(std::min<Index>(end - first, history + most));
        if (size < history + most / 2)
            return false;
        buffer.read(end - size, end, samples.data());
        for (int i = 0; i < size; ++i)
            counts[i] = buffer.count(end - size + i);
        model.errors(&samples[history], &samples[size], &errors[history]);
        power = mean_square(&errors[history], size - history);
        return true;
    }

    int history = 0; ///< The first samples only feed the predictor, and have no errors.
    int size = 0;
    Scratch<S, max_order + most> samples, counts, errors;
    double power = 0; ///< The mean square error per rail.
};

} // namespace gr::unlimited::kernel::tracker

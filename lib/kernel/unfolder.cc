// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfolder.h"

#include "kernel/fit/limits.h"
#include "kernel/fit/stream.h"
#include "kernel/tracker/design/design.h"
#include "kernel/tracker/design/limits.h"
#include "kernel/tracker/tracked.h"

namespace gr::unlimited::kernel
{

namespace
{

/// In fold steps. A million folds with such errors add up to a thousandth of a step.
constexpr double negligible_step_rms = 1e-6;

bool is_fitted(const unfolder_settings& settings, bool iq)
{
    return fit::applies(settings) && Prepared(settings, iq).design_figures().method == "fit";
}

} // namespace

Prepared::Prepared(const unfolder_settings& settings, bool iq)
    : d_settings(completed(settings)), d_iq(iq), d_chain(d_settings, iq)
{
    if (fit::applies(d_settings)) {
        d_fit = std::make_shared<fit::Design>(d_settings, iq);
        d_figures = fit::figures(*d_fit, d_settings);
    }
    // Folds that differ only in size are noise to the tracker, which follows far closer ones.
    unfolder_settings even = d_settings;
    even.step_rms = 0;
    const bool negligible = d_settings.step_rms < negligible_step_rms * d_chain.step;
    if (!fit::applies(even) && (negligible || d_figures.margin < 0)) {
        const auto design =
            std::make_shared<tracker::Design>(tracker::Problem(for_tracker(d_settings, iq), iq));
        if (negligible || design->slip_rate <= tracker::hopeless_slip_rate) {
            d_fit.reset();
            d_tracker = design;
            d_figures = {name(design->method),
                         design->order,
                         design->settling_delay(),
                         design->lock_delay(),
                         design->margin,
                         design->slip_rate,
                         {}};
        } else {
            d_figures.margin = std::fmax(d_figures.margin, design->margin);
        }
    }
    if (d_settings.delay == unfolder_settings::auto_delay)
        d_settings.delay = d_figures.settling_delay;
}

Figures Prepared::figures() const
{
    Figures all = d_figures;
    if (d_tracker)
        all.findings = tracker::cautions(for_tracker(d_settings, d_iq), d_iq);
    return all;
}

template <class T>
Outcome Prepared::unfold_record(const T* y, Index count, Output<T> output) const
{
    return d_fit ? fit::unfold_record(d_fit, y, count, output)
                 : track_record(*d_tracker, d_chain, y, count, output);
}

template <class T>
std::unique_ptr<MethodStream<T>> Prepared::stream(Reason why) const
{
    return d_fit ? fit::stream<T>(d_fit, d_settings.delay, why)
                 : tracked_stream<T>(d_tracker, d_chain, d_settings.delay, why);
}

template <class T>
Unfolder<T>::Unfolder(std::shared_ptr<const Prepared> prepared, Reason why)
    : d_prepared(std::move(prepared)), d_stream(d_prepared->stream<T>(why)), d_samples(delay()),
      d_counts(rail_count<T> * delay()), d_marks(delay()), d_firm(delay()), d_given(delay())
{
}

template <class T>
Unfolder<T>::Unfolder(const unfolder_settings& settings, Reason why)
    : Unfolder(std::make_shared<Prepared>(settings, rail_count<T> == 2), why)
{
}

template <class T>
void Unfolder<T>::process(const T* input, Index count, Output output)
{
    d_stream->process(input, count, output);
    note_ending(count, output);
    give_inherited(count, output);
}

template <class T>
void Unfolder<T>::flush(Output output)
{
    d_stream->flush(output);
    note_ending(delay(), output);
    give_inherited(delay(), output);
}

template <class T>
void Unfolder<T>::succeed(Unfolder& earlier)
{
    earlier.flush({d_samples.data(), d_counts.data(), d_marks.data(), d_firm.data()});
    d_given = 0;
    const bool same_step =
        earlier.prepared().settings().threshold == prepared().settings().threshold;
    d_stream->take_over(*earlier.d_stream, same_step ? earlier.d_ending : std::nullopt);
}

template <class T>
void Unfolder<T>::note_ending(Index count, Output output)
{
    // The fit vouches for none of its last few samples, though it has followed them.
    constexpr Index unvouched = 64;
    for (Index k = std::max<Index>(count - unvouched, 0); k < count; ++k) {
        d_unlocked_for = output.marks[k] ? d_unlocked_for + 1 : 0;
        d_was_firm = output.marks[k] ? d_was_firm : output.firm && output.firm[k];
    }
    if (count > 0 && d_unlocked_for < unvouched)
        d_ending = {Complex(output.samples[count - 1]) / (2 * prepared().settings().threshold),
                    d_was_firm};
    else if (count > 0)
        d_ending.reset();
}

template <class T>
void Unfolder<T>::give_inherited(Index count, Output output)
{
    count = std::min(count, delay() - d_given);
    std::copy_n(d_samples.begin() + d_given, count, output.samples);
    if (output.counts)
        std::copy_n(d_counts.begin() + rail_count<T> * d_given, rail_count<T> * count,
                    output.counts);
    std::copy_n(d_marks.begin() + d_given, count, output.marks);
    std::copy_n(d_firm.begin() + d_given, output.firm ? count : 0, output.firm);
    d_given += count;
}

std::optional<double> min_samp_rate(const unfolder_settings& settings, bool iq)
{
    const auto all = completed(settings);
    return is_fitted(all, iq) ? fit::min_samp_rate(all, iq)
                              : tracker::min_samp_rate(for_tracker(all, iq), iq);
}

std::optional<int> min_bits(const unfolder_settings& settings, bool iq)
{
    const auto all = completed(settings);
    return is_fitted(all, iq) ? fit::min_bits(all, iq)
                              : tracker::min_bits(for_tracker(all, iq), iq);
}

std::optional<double> largest_amplitude(const unfolder_settings& settings, bool iq)
{
    const auto all = completed(settings);
    return is_fitted(all, iq) ? fit::largest_amplitude(all, iq)
                              : tracker::largest_amplitude(for_tracker(all, iq), iq);
}

#define INSTANTIATE(T)                                                                             \
    template Outcome Prepared::unfold_record(const T*, Index, Output<T>) const;                    \
    template class Unfolder<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel

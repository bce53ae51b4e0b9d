// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracked.h"

#include "kernel/calibration/level_corrector.h"
#include "kernel/tracker/drivers/record.h"
#include "kernel/tracker/drivers/stream.h"

namespace gr::unlimited::kernel
{
namespace
{

/// Samples that a stream corrects at a time.
constexpr Index piece = 2048;

template <class T>
bool needs_centring(const Chain& chain)
{
    return std::any_of(
        chain.rails.begin(), chain.rails.begin() + rail_count<T>,
        [&](const auto& rail) { return rail.centre != 0 || rail.step != chain.step; });
}

bool has_level_errors(const Chain& chain) { return !chain.rails[0].levels.errors.empty(); }

template <class T>
void centre(const Chain& chain, const T* y, Index count, T* centred)
{
    for (std::size_t r = 0; r < rail_count<T>; ++r) {
        const double offset = chain.rails[r].centre, gain = chain.step / chain.rails[r].step;
        for (Index i = r; i < rail_count<T> * count; i += rail_count<T>)
            as_rails(centred)[i] = static_cast<rail_t<T>>((as_rails(y)[i] - offset) * gain);
    }
}

template <class T>
class Levels
{
public:
    explicit Levels(const Chain& chain) : d_step(chain.step)
    {
        for (std::size_t r = 0; r < rail_count<T> && has_level_errors(chain); ++r)
            d_rails.emplace_back(chain.rails[r].levels);
    }

    void correct(Index count, Output<T> output)
    {
        for (std::size_t r = 0; r < d_rails.size(); ++r)
            for (Index k = 0; k < count; ++k) {
                auto& value = as_rails(output.samples + k)[r];
                value += static_cast<rail_t<T>>(
                    d_step * d_rails[r].next(value / d_step, output.counts[rail_count<T> * k + r],
                                             output.marks[k] == 0));
            }
    }

private:
    double d_step;
    std::vector<LevelCorrector> d_rails;
};

template <class T>
class TrackedStream final : public MethodStream<T>
{
public:
    TrackedStream(std::shared_ptr<const tracker::Design> design, const Chain& chain, int delay,
                  Reason why)
        : d_stream(std::move(design), delay, why), d_chain(chain), d_levels(chain), d_delay(delay),
          d_centred(needs_centring<T>(chain) ? piece : 0),
          d_counts(has_level_errors(chain) ? rail_count<T> * std::max<Index>(piece, delay) : 0)
    {
    }

    void process(const T* input, Index count, Output<T> output) override
    {
        for (Index done = 0; done < count; done += piece) {
            const Index size = std::min(piece, count - done);
            const T* y = input + done;
            if (!d_centred.empty()) {
                centre(d_chain, y, size, d_centred.data());
                y = d_centred.data();
            }
            const Output<T> to = with_counts(output.after(done));
            d_stream.process(y, size, to);
            d_levels.correct(size, to);
        }
    }

    void flush(Output<T> output) override
    {
        const Output<T> to = with_counts(output);
        d_stream.flush(to);
        d_levels.correct(d_delay, to);
    }

    void take_over(const MethodStream<T>& earlier, const std::optional<Ending>& ending) override
    {
        if (const auto* tracked = dynamic_cast<const TrackedStream*>(&earlier))
            d_stream.take_over(tracked->d_stream);
        else
            d_stream.take_over(ending);
    }

    void restart(Reason why) override { d_stream.restart(why); }
    double margin() const override { return d_stream.margin(); }

private:
    Output<T> with_counts(Output<T> output)
    {
        if (!output.counts && !d_counts.empty())
            output.counts = d_counts.data();
        return output;
    }

    tracker::Stream<T> d_stream;
    const Chain d_chain;
    Levels<T> d_levels;
    const Index d_delay;
    std::vector<T> d_centred;
    std::vector<std::int32_t> d_counts;
};

} // namespace

unfolder_settings for_tracker(unfolder_settings s, bool iq)
{
    // Independent errors with this spread between neighbours have this rms.
    const Chain chain(s, iq);
    if (s.noise_rms >= 0)
        s.noise_rms = std::hypot(s.noise_rms, chain.step * chain.level_spread() / std::sqrt(2));
    if (s.step_rms > 0 && s.known_max_freq() && s.known_max_amplitude()) {
        // Each fold within a sample adds its own error, and their sum wanders about DC.
        const double top = std::max(s.max_freq, -s.min_freq.value_or(0)) / s.samp_rate;
        const double folds = 2 * pi * top * s.max_amplitude / chain.step;
        s.noise_rms = std::hypot(s.noise_rms, s.step_rms * std::sqrt(std::max(folds, 1.0)));
        if (s.min_freq > 0)
            s.min_freq = 0;
    }
    s.calibration.reset();
    if (s.delay == unfolder_settings::auto_delay)
        s.delay = 0;
    return s;
}

template <class T>
Outcome track_record(const tracker::Design& design, const Chain& chain, const T* y, Index count,
                     Output<T> output)
{
    std::vector<T> centred;
    if (needs_centring<T>(chain)) {
        centred.resize(count);
        centre(chain, y, count, centred.data());
        y = centred.data();
    }
    const auto summary =
        tracker::unfold_record(design, y, count, output.samples, output.counts, output.marks);
    Levels<T>(chain).correct(count, output);
    return {summary.slips,       summary.repaired, summary.margin,
            name(design.method), design.order,     summary.decoded};
}

template <class T>
std::unique_ptr<MethodStream<T>> tracked_stream(std::shared_ptr<const tracker::Design> design,
                                                const Chain& chain, int delay, Reason why)
{
    return std::make_unique<TrackedStream<T>>(std::move(design), chain, delay, why);
}

#define INSTANTIATE(T)                                                                             \
    template Outcome track_record(const tracker::Design&, const Chain&, const T*, Index,           \
                                  Output<T>);                                                      \
    template std::unique_ptr<MethodStream<T>> tracked_stream(                                      \
        std::shared_ptr<const tracker::Design>, const Chain&, int, Reason);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel

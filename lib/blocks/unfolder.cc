// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfolder.h"
#include "support/advisor.h"
#include "support/continuity.h"
#include "support/life_cycle.h"
#include "support/lock_reporter.h"
#include "support/streams.h"
#include <atomic>
#include <gnuradio/block_detail.h>
#include <gnuradio/unlimited/unfolder.h>
#include <mutex>
#include <utility>

namespace gr::unlimited
{
namespace
{
using kernel::Reason;

auto fields(const unfolder_settings& s)
{
    return std::tie(s.threshold, s.samp_rate, s.max_freq, s.max_amplitude, s.bits, s.noise_rms,
                    s.method, s.order, s.min_freq, s.adapt, s.step_rms, s.calibration);
}

template <class T>
class unfolder_impl final : public unfolder<T>
{
    static constexpr int rails = kernel::rail_count<T>;
    static constexpr int piece = advisor<T>::most;

    //! The settings, and what follows from them.
    struct setup {
        unfolder_settings settings;
        kernel::Figures figures;
        std::string caution;
    };

public:
    explicit unfolder_impl(const unfolder_settings& settings)
        : sync_block(twin_name<T>("unfolder"), one_stream<T>(),
                     io_signature::makev(1, 2, {sizeof(T), rails * sizeof(std::int32_t)})),
          d_advisor(this->d_logger), d_life_cycle(*this), d_reporter(*this, this->d_logger),
          d_marks(piece), d_firm(piece)
    {
        prepare(settings);
        d_tags.reserve(64);
        this->declare_sample_delay(d_setup.settings.delay);
        this->message_port_register_out(lock_reporter::status_port());
        this->message_port_register_in(pmt::mp("reset"));
        this->set_msg_handler(pmt::mp("reset"),
                              [this](const pmt::pmt_t&) { d_restart = Reason::reset; });
    }

    unfolder_settings settings() const override { return current().settings; }
    std::string method() const override { return current().figures.method; }
    int order() const override { return current().figures.order; }
    int settling_delay() const override { return current().figures.settling_delay; }

    std::string advice() const override
    {
        const std::string found = d_advisor.text();
        return found.empty() ? current().caution : found;
    }

    bool locked() const override { return d_locked; }
    bool settled() const override { return d_settled; }
    std::string reason() const override { return name(d_reason); }
    std::uint64_t samples() const override { return d_samples; }
    std::uint64_t unlocked() const override { return d_unlocked; }
    double margin() const override { return d_margin; }
    std::uint64_t slips() const override { return d_slips; }
    std::uint64_t repaired() const override { return d_repaired; }

    void configure(const std::function<void(unfolder_settings&)>& change) override
    {
        const std::lock_guard one_at_a_time(d_configuring);
        const unfolder_settings before = settings();
        unfolder_settings after = before;
        change(after);
        if (after.delay != before.delay || after.start != before.start)
            throw std::invalid_argument("delay and start cannot change once the block is made");
        if (fields(after) != fields(before))
            prepare(after);
    }

    bool start() override
    {
        if (!this->detail())
            return true;
        switch (d_life_cycle.start()) {
        case life_cycle::input::new_run:
            begin_run();
            return true;
        case life_cycle::input::rewired:
            d_continuity = {};
            [[fallthrough]];
        case life_cycle::input::resumed:
            d_continuity.forget_time();
            if (d_under_way)
                d_restart = Reason::gap;
        }
        // The last ones may have been lost with the output buffer.
        d_reporter.repeat_tags();
        return true;
    }

    bool stop() override
    {
        if (!this->detail())
            return true;
        const std::uint64_t next = this->nitems_read(0);
        this->get_tags_in_range(d_tags, 0, next, next + this->sample_delay(0));
        d_life_cycle.stop(d_tags);
        // A stream that has ended gets its advice. lock() and stop() are not kept waiting.
        if (this->detail()->done())
            d_advisor.finish();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        if (d_changed)
            adopt();
        if (d_restart != Reason::none)
            restart(std::exchange(d_restart, Reason::none));
        d_life_cycle.restore_tags(count);

        // The declared delay makes the scheduler show each tag at its output sample.
        const std::uint64_t shown = this->nitems_read(0) + d_stream->delay();
        const std::uint64_t taken = d_reporter.totals().samples();
        this->get_tags_in_range(d_tags, 0, shown, shown + count);
        int done = 0;
        for (auto first = d_tags.cbegin(), last = first; first != d_tags.cend(); first = last) {
            while (last != d_tags.cend() && last->offset == first->offset)
                ++last;
            const int at = static_cast<int>(first->offset - shown);
            const Reason why = d_continuity.take(first, last, taken + at,
                                                 d_stream->prepared().settings().samp_rate);
            if (why == Reason::none)
                continue;
            process(in, out, done, at);
            done = at;
            restart(why);
        }
        process(in, out, done, count);
        update_getters(d_stream->margin());
        return count;
    }

private:
    setup current() const
    {
        const std::lock_guard lock(d_handover);
        return d_setup;
    }

    //! Designs in the caller's thread, so that the stream does not stall.
    void prepare(unfolder_settings settings)
    {
        unfolder_settings from_here = settings;
        if (d_under_way)
            from_here.start = "blind";
        auto stream = std::make_unique<kernel::Unfolder<T>>(
            from_here, d_under_way ? Reason::settings : Reason::acquiring);
        settings.delay = stream->delay();
        const kernel::Figures figures = stream->figures();
        const setup next{settings, figures, worded(figures.findings)};
        if (!next.caution.empty() && next.caution != current().caution)
            this->d_logger->warn("{}", next.caution);

        const std::lock_guard lock(d_handover);
        d_setup = next;
        d_prepared.swap(stream);
        d_advisor.forget();
        d_changed = true;
    }

    void adopt()
    {
        // A design for the start of a run must not arrive after the run's first sample.
        std::unique_lock between_designs(d_configuring, std::defer_lock);
        if (!d_under_way)
            between_designs.lock();

        const std::lock_guard lock(d_handover);
        if (d_under_way)
            d_prepared->succeed(*d_stream);
        d_stream = std::move(d_prepared);
        d_advisor.begin(d_stream->prepared(), d_under_way);
        d_changed = false;
        d_under_way = true;
    }

    //! Leaves the block as it was made, but for its settings.
    void begin_run()
    {
        const std::lock_guard between_designs(d_configuring);
        if (!d_under_way.exchange(false))
            return;
        prepare(settings());
        d_restart = Reason::none;
        d_continuity = {};
        d_reporter.reset();
        update_getters(0);
    }

    void restart(Reason why)
    {
        d_stream->restart(why);
        d_advisor.restart();
    }

    void process(gr_vector_const_void_star& in, gr_vector_void_star& out, int from, int to)
    {
        for (int at = from; at < to; at += piece) {
            const int size = std::min(piece, to - at);
            auto* counts =
                out.size() > 1 ? static_cast<std::int32_t*>(out[1]) + rails * at : nullptr;
            const T* input = static_cast<const T*>(in[0]) + at;
            d_stream->process(
                input, size, {static_cast<T*>(out[0]) + at, counts, d_marks.data(), d_firm.data()});
            d_reporter.read(d_marks.data(), d_firm.data(), size, this->nitems_written(0) + at,
                            d_stream->margin());
            d_advisor.add(input, d_marks.data(), size);
        }
    }

    void update_getters(double margin)
    {
        d_margin = margin;
        d_slips = d_reporter.totals().slips();
        d_repaired = d_reporter.totals().repaired();
        d_locked = d_reporter.totals().locked();
        d_settled = d_reporter.totals().settled();
        d_reason = d_reporter.totals().reason();
        d_samples = d_reporter.totals().samples();
        d_unlocked = d_reporter.totals().unlocked();
    }

    // Shared with the threads that call getters and setters.
    std::mutex d_configuring;
    mutable std::mutex d_handover;
    setup d_setup{};
    std::unique_ptr<kernel::Unfolder<T>> d_prepared;
    std::atomic<bool> d_changed{false}, d_locked{false}, d_settled{false};
    std::atomic<Reason> d_reason{Reason::acquiring};
    std::atomic<std::uint64_t> d_samples{0}, d_unlocked{0};
    std::atomic<bool> d_under_way{false}; //!< This run has taken samples.
    std::atomic<double> d_margin{0};
    std::atomic<std::uint64_t> d_slips{0}, d_repaired{0};
    advisor<T> d_advisor;

    // The scheduler's thread alone, which also handles messages.
    std::unique_ptr<kernel::Unfolder<T>> d_stream;
    Reason d_restart = Reason::none;
    life_cycle d_life_cycle;
    continuity d_continuity;
    lock_reporter d_reporter;
    std::vector<tag_t> d_tags;
    std::vector<kernel::Mark> d_marks;
    std::vector<std::uint8_t> d_firm;
};

} // namespace

template <class T>
typename unfolder<T>::sptr unfolder<T>::make(const unfolder_settings& settings)
{
    return gnuradio::make_block_sptr<unfolder_impl<T>>(settings);
}

template <class T>
typename unfolder<T>::sptr unfolder<T>::make(double threshold, double samp_rate, double max_freq,
                                             double max_amplitude)
{
    unfolder_settings settings;
    settings.threshold = threshold;
    settings.samp_rate = samp_rate;
    settings.max_freq = max_freq;
    settings.max_amplitude = max_amplitude;
    return make(settings);
}

template class unfolder<float>;
template class unfolder<gr_complex>;

} // namespace gr::unlimited

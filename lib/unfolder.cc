// SPDX-License-Identifier: GPL-3.0-or-later
#include "continuity.h"
#include "kernel/unfold/buffer/output.h"
#include "kernel/unfold/design/advice.h"
#include "kernel/unfold/drivers/stream.h"
#include "streams.h"
#include <atomic>
#include <chrono>
#include <gnuradio/unlimited/unfolder.h>
#include <mutex>

namespace gr::unlimited
{
namespace
{

namespace unfold = kernel::unfold;
using unfold::Reason;

auto fields(const unfolder_settings& s)
{
    return std::tie(s.threshold, s.samp_rate, s.max_freq, s.max_amplitude, s.bits, s.noise_rms,
                    s.method, s.order, s.min_freq, s.adapt);
}

template <class T>
class unfolder_impl final : public unfolder<T>
{
    static constexpr int rails = kernel::rail_count<T>;
    static constexpr bool iq = rails == 2;
    static constexpr int piece = 4096;

    //! The settings, and what follows from them.
    struct setup {
        unfolder_settings settings;
        std::string advice, method;
        int order, settling_delay;
    };

public:
    explicit unfolder_impl(const unfolder_settings& settings)
        : sync_block(twin_name<T>("unfolder"), one_stream<T>(),
                     io_signature::makev(1, 2, {sizeof(T), rails * sizeof(std::int32_t)})),
          d_delay(settings.delay), d_marks(piece)
    {
        prepare(settings, Reason::acquiring);
        adopt();
        d_tags.reserve(64);
        this->declare_sample_delay(d_delay);
        this->message_port_register_out(d_status_port);
        this->message_port_register_in(pmt::mp("reset"));
        this->set_msg_handler(pmt::mp("reset"), [this](const pmt::pmt_t&) { d_reset = true; });
    }

    unfolder_settings settings() const override { return current().settings; }
    std::string advice() const override { return current().advice; }
    std::string method() const override { return current().method; }
    int order() const override { return current().order; }
    int settling_delay() const override { return current().settling_delay; }

    bool locked() const override { return d_locked; }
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
            prepare(after, Reason::settings);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        if (d_changed)
            adopt();
        if (d_reset.exchange(false))
            d_stream->restart(Reason::reset);

        // The declared delay makes the scheduler show each tag at its output sample.
        const std::uint64_t first = this->nitems_read(0), shown = first + d_delay;
        this->get_tags_in_range(d_tags, 0, shown, shown + count);
        int done = 0;
        for (const tag_t& tag : d_tags) {
            const int at = static_cast<int>(tag.offset - shown);
            const Reason why = d_continuity.take(tag.key, tag.value, first + at, d_samp_rate);
            if (why == Reason::none)
                continue;
            process(in, out, done, at);
            done = at;
            d_stream->restart(why);
        }
        process(in, out, done, count);

        d_started = true;
        d_margin = d_stream->margin();
        d_slips = d_reporter.slips();
        d_repaired = d_reporter.repaired();
        d_locked = d_reporter.locked();
        return count;
    }

private:
    setup current() const
    {
        const std::lock_guard lock(d_handover);
        return d_setup;
    }

    //! Designs in the caller's thread, so that the stream does not stall.
    void prepare(const unfolder_settings& settings, Reason why)
    {
        unfold::Problem problem(settings, iq);
        const bool started = d_started;
        problem.from_rest &= !started;
        auto stream = std::make_unique<unfold::Stream<T>>(problem, settings.delay,
                                                          started ? why : Reason::acquiring);
        const unfold::Design& design = stream->design();
        const setup next{settings, unfold::advice(settings, iq), name(design.method), design.order,
                         design.settling_delay()};
        if (!next.advice.empty() && next.advice != current().advice)
            this->d_logger->warn("{}", next.advice);

        const std::lock_guard lock(d_handover);
        d_setup = next;
        d_prepared.swap(stream);
        d_changed = true;
    }

    void adopt()
    {
        const std::lock_guard lock(d_handover);
        if (d_started)
            d_prepared->succeed(*d_stream);
        d_stream = std::move(d_prepared);
        d_samp_rate = d_setup.settings.samp_rate;
        d_changed = false;
    }

    void process(gr_vector_const_void_star& in, gr_vector_void_star& out, int from, int to)
    {
        for (int at = from; at < to; at += piece) {
            const int size = std::min(piece, to - at);
            auto* counts =
                out.size() > 1 ? static_cast<std::int32_t*>(out[1]) + rails * at : nullptr;
            d_stream->process(static_cast<const T*>(in[0]) + at, size,
                              {static_cast<T*>(out[0]) + at, counts, d_marks.data()});
            // The reporter counts from the block's making, the scheduler from its latest start.
            const auto origin = this->nitems_written(0) + at - d_reporter.samples();
            d_reporter.read(d_marks.data(), size, [&](const unfold::Reporter::Event& event) {
                announce(event, origin + event.sample, out.size());
            });
        }
    }

    void announce(const unfold::Reporter::Event& event, std::uint64_t offset, std::size_t ports)
    {
        for (unsigned port = 0; port < ports; ++port) {
            if (event.changed)
                this->add_item_tag(port, offset, d_lock_key, pmt::from_bool(event.locked),
                                   this->alias_pmt());
            if (event.reason == Reason::repaired)
                this->add_item_tag(port, offset, d_repaired_key, pmt::PMT_T, this->alias_pmt());
        }
        pmt::pmt_t status = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            status = pmt::dict_add(status, pmt::mp(key), value);
        };
        add("lock", pmt::from_bool(event.locked));
        add("reason", pmt::mp(name(event.reason)));
        add("offset", pmt::from_uint64(offset));
        add("margin", pmt::from_double(d_stream->margin()));
        add("slips", pmt::from_uint64(event.slips));
        add("repaired", pmt::from_uint64(event.repaired));
        this->message_port_pub(d_status_port, status);
        log_slip(event, offset);
    }

    void log_slip(const unfold::Reporter::Event& event, std::uint64_t offset)
    {
        if (std::exchange(d_slips_seen, event.slips) == event.slips)
            return;
        const auto now = std::chrono::steady_clock::now();
        if (now < d_quiet_until)
            return;
        d_quiet_until = now + std::chrono::seconds(5);
        this->d_logger->warn("lost lock at sample {} ({}); slips so far: {}", offset,
                             name(event.reason), event.slips);
    }

    const int d_delay;
    const pmt::pmt_t d_lock_key = pmt::mp("lock"), d_repaired_key = pmt::mp("repaired");
    const pmt::pmt_t d_status_port = pmt::mp("status");

    // Shared with the threads that call getters and setters.
    std::mutex d_configuring;
    mutable std::mutex d_handover;
    setup d_setup{};
    std::unique_ptr<unfold::Stream<T>> d_prepared;
    std::atomic<bool> d_changed{false}, d_reset{false}, d_started{false}, d_locked{false};
    std::atomic<double> d_margin{0};
    std::atomic<std::uint64_t> d_slips{0}, d_repaired{0};

    // The scheduler's thread alone.
    std::unique_ptr<unfold::Stream<T>> d_stream;
    double d_samp_rate = 0;
    unfold::Reporter d_reporter;
    continuity d_continuity;
    std::vector<tag_t> d_tags;

    std::vector<unfold::Mark> d_marks;
    std::uint64_t d_slips_seen = 0;
    std::chrono::steady_clock::time_point d_quiet_until;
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

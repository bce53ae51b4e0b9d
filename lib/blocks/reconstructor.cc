// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/life_cycle.h"
#include "support/resampler.h"
#include "support/streams.h"
#include "support/tag_queue.h"
#include "support/tag_values.h"
#include <cmath>
#include <gnuradio/unlimited/reconstructor.h>
#include <mutex>
#include <utility>

namespace gr::unlimited
{
namespace
{

//! An rx_time value, moved by `shift` seconds. Its form has no room for a time before 0.
pmt::pmt_t moved_time(const pmt::pmt_t& value, double shift)
{
    const auto time = read_time(value);
    if (!time)
        return value;
    const double fraction = std::fmod(time->seconds, 1) + time->fraction + shift;
    const double seconds = std::trunc(time->seconds) + std::floor(fraction);
    if (!(seconds >= 0 && seconds < 0x1p53))
        return value;
    const pmt::pmt_t whole = pmt::from_uint64(static_cast<std::uint64_t>(seconds));
    const pmt::pmt_t part = pmt::from_double(fraction - std::floor(fraction));
    return pmt::is_pair(value) ? pmt::cons(whole, part) : pmt::make_tuple(whole, part);
}

//! Runs the filter, and puts each tag on the output nearest to its sample.
template <class T>
class resampling_block final : public block
{
public:
    explicit resampling_block(const kernel::low_pass& design)
        : block(twin_name<T>("reconstructor_filter"), one_stream<T>(), one_stream<T>()),
          d_life_cycle(*this), d_queue(*this), d_resampler(std::make_shared<filter_bank>(design)),
          d_samp_rate(design.samp_rate())
    {
    }

    //! The taps are made in the caller's thread, so that the stream does not stall.
    void set_design(const kernel::low_pass& design)
    {
        auto bank = std::make_shared<filter_bank>(design);
        const std::lock_guard lock(d_setlock);
        d_resampler.set_bank(std::move(bank));
        if (std::exchange(d_samp_rate, design.samp_rate()) != d_samp_rate && d_input_rate)
            d_input_rate = d_samp_rate;
    }

    bool start() override
    {
        const std::lock_guard lock(d_setlock);
        if (detail() && d_life_cycle.start() == life_cycle::input::new_run) {
            d_resampler = resampler<T>(d_resampler.bank());
            d_queue.clear();
            d_input_rate.reset();
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_setlock);
        required[0] = d_resampler.needed(1) > 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_setlock);
        const int taken = std::min<std::int64_t>(available[0], d_resampler.needed(room));
        get_tags_in_window(d_tags, 0, 0, taken);
        d_queue.take(d_tags, taken);
        d_resampler.write(static_cast<const T*>(in[0]), taken);
        consume_each(taken);

        const double lag = d_resampler.lag();
        const int count = d_resampler.read(static_cast<T*>(out[0]), room);
        if (count > 0)
            pass_tags(lag, count);
        return count;
    }

private:
    //! The first of the `count` outputs lies `lag` samples before the end of the input so far.
    void pass_tags(double lag, int count)
    {
        // Far above rounding errors and below one phase, so that a tie always goes to the later.
        constexpr double tie = 1e-6;
        const double spacing =
            static_cast<double>(d_resampler.bank()->down) / d_resampler.bank()->up;
        if (d_input_rate && output_rate() != d_announced_rate)
            add_item_tag(0, nitems_written(0), d_rate_key, announce_rate());

        while (!d_queue.empty()) {
            const double place = lag - d_queue.age();
            const double nearest = std::max(std::floor((place + tie) / spacing + 0.5), 0.0);
            if (nearest >= count)
                break;
            tag_t tag = d_queue.pop(static_cast<int>(nearest));
            if (pmt::eq(tag.key, d_rate_key) && number(tag.value) > 0) {
                d_input_rate = number(tag.value);
                tag.value = announce_rate();
            } else if (const double late = nearest * spacing - place;
                       pmt::eq(tag.key, d_time_key) && std::abs(late) > tie) {
                tag.value = moved_time(tag.value, late / d_input_rate.value_or(d_samp_rate));
            }
            add_item_tag(0, tag);
        }
    }

    double output_rate() const
    {
        return *d_input_rate * d_resampler.bank()->up / d_resampler.bank()->down;
    }

    pmt::pmt_t announce_rate() { return pmt::from_double(d_announced_rate = output_rate()); }

    const pmt::pmt_t d_rate_key = pmt::mp("rx_rate"), d_time_key = pmt::mp("rx_time");
    life_cycle d_life_cycle;
    tag_queue d_queue;
    std::vector<tag_t> d_tags;
    resampler<T> d_resampler;
    double d_samp_rate;
    std::optional<double> d_input_rate; //!< Known once an rx_rate tag has come.
    double d_announced_rate = 0;
};

kernel::low_pass design_for(const reconstructor_settings& s)
{
    return {s.samp_rate, s.max_freq, s.out_rate, s.transition};
}

template <class T>
class reconstructor_impl final : public reconstructor<T>
{
public:
    reconstructor_impl(const reconstructor_settings& settings, const kernel::low_pass& design)
        : hier_block2(twin_name<T>("reconstructor"), one_stream<T>(), one_stream<T>()),
          d_settings(settings), d_design(design),
          d_filter(gnuradio::make_block_sptr<resampling_block<T>>(design))
    {
        this->connect(this->self(), 0, d_filter, 0);
        this->connect(d_filter, 0, this->self(), 0);
    }

    double max_freq() const override { return settings().max_freq; }

    double transition() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_design.transition();
    }

    reconstructor_settings settings() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_settings;
    }

    void set_max_freq(double max_freq) override
    {
        const std::lock_guard lock(d_mutex);
        d_design.set_max_freq(max_freq);
        d_settings.max_freq = max_freq;
        d_filter->set_design(d_design);
    }

    void set_settings(const reconstructor_settings& settings) override
    {
        const std::lock_guard lock(d_mutex);
        d_design = design_for(settings);
        d_settings = settings;
        d_filter->set_design(d_design);
    }

private:
    mutable std::mutex d_mutex;
    reconstructor_settings d_settings;
    kernel::low_pass d_design;
    const std::shared_ptr<resampling_block<T>> d_filter;
};

} // namespace

template <class T>
typename reconstructor<T>::sptr reconstructor<T>::make(double samp_rate, double max_freq,
                                                       std::optional<double> out_rate,
                                                       std::optional<double> transition)
{
    const reconstructor_settings settings{samp_rate, max_freq, out_rate, transition};
    return gnuradio::make_block_sptr<reconstructor_impl<T>>(settings, design_for(settings));
}

template class reconstructor<float>;
template class reconstructor<gr_complex>;

} // namespace gr::unlimited

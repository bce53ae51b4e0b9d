// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/converter.h"
#include "kernel/simulation/signal_generator.h"
#include "support/streams.h"
#include "support/tag_values.h"
#include <gnuradio/unlimited/folding_source.h>
#include <mutex>
#include <tuple>
#include <utility>

namespace gr::unlimited
{
namespace
{

//! A converter that has the same filters, and neither folds nor adds anything.
converter_settings filters_of(const converter_settings& settings)
{
    converter_settings filters;
    filters.threshold = 1e30;
    filters.settling = settings.settling;
    filters.overshoot = settings.overshoot;
    filters.anti_alias = settings.anti_alias;
    filters.ac_coupling = settings.ac_coupling;
    filters.slew_rate = settings.slew_rate > 0 ? INFINITY : 0; // no limit, but the same delay
    return filters;
}

//! What must stay the same for the folded samples to continue one signal.
auto signal_of(const folding_source_settings& s)
{
    return std::tie(s.waveform, s.samp_rate, s.max_freq, s.min_freq, s.amplitude, s.seed,
                    s.threshold);
}

template <class T>
class folding_source_impl final : public folding_source<T>
{
public:
    explicit folding_source_impl(const folding_source_settings& settings)
        : sync_block("folding_source_" + type_letter<T>(), io_signature::make(0, 0, 0),
                     io_signature::make(1, 2, sizeof(T))),
          d_settings(settings), d_converter(settings), d_filters(filters_of(settings)),
          d_signal(settings)
    {
        run_ahead();
    }

    folding_source_settings settings() const override
    {
        const std::lock_guard lock(d_settings_mutex);
        return d_settings;
    }

    void set_settings(const folding_source_settings& settings) override
    {
        const std::lock_guard settings_lock(d_settings_mutex);
        // The stream flows on while a new waveform is made.
        kernel::signal_generator<T> signal(settings, &d_signal);
        const std::lock_guard lock(this->d_setlock);
        const int ahead = d_converter.delay();
        d_converter.set_settings(settings);
        d_filters.set_settings(filters_of(settings));
        if (d_converter.delay() < ahead)
            d_signal.rewind(ahead);
        signal.continue_from(d_signal);
        d_signal = std::move(signal);
        d_broken |= signal_of(settings) != signal_of(d_settings);
        d_settings = settings;
        run_ahead();
    }

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(this->d_setlock);
        // unlock() counts items from 0 again.
        if (std::exchange(d_broken, false) && d_begun)
            this->add_item_tag(0, this->nitems_written(0), gap_key(), pmt::PMT_T,
                               this->alias_pmt());
        d_begun = true;
        generate(static_cast<T*>(out[0]), out.size() > 1 ? static_cast<T*>(out[1]) : nullptr,
                 count);
        return count;
    }

private:
    //! The signal runs ahead by the converter's delay, so that the outputs have none.
    void run_ahead()
    {
        std::vector<T> zeros(d_converter.waiting());
        generate(zeros.data(), nullptr, zeros.size());
    }

    void generate(T* folded, T* truth, std::size_t count)
    {
        const bool filtered = d_filters.delay() > 0 || d_filters.settings().ac_coupling > 0;
        // The filters keep in step even while nothing is connected to them.
        if (!truth && filtered) {
            d_unused.resize(count);
            truth = d_unused.data();
        }
        T* signal = truth ? truth : folded;
        d_signal.generate(signal, count);
        d_converter.process(signal, folded, count);
        if (filtered)
            d_filters.process(signal, signal, count);
    }

    mutable std::mutex d_settings_mutex;
    folding_source_settings d_settings;
    kernel::converter<T> d_converter;
    kernel::converter<T> d_filters;
    kernel::signal_generator<T> d_signal;
    std::vector<T> d_unused;
    bool d_begun = false;
    bool d_broken = false; //!< The next sample does not continue those before it.
};

} // namespace

template <class T>
typename folding_source<T>::sptr folding_source<T>::make(const folding_source_settings& settings)
{
    return gnuradio::make_block_sptr<folding_source_impl<T>>(settings);
}

template class folding_source<float>;
template class folding_source<gr_complex>;

} // namespace gr::unlimited

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/converter.h"
#include "kernel/signal_generator.h"
#include "streams.h"
#include <gnuradio/unlimited/folding_source.h>
#include <mutex>

namespace gr::unlimited
{
namespace
{

template <class T>
class folding_source_impl final : public folding_source<T>
{
public:
    explicit folding_source_impl(const folding_source_settings& settings)
        : sync_block("folding_source_" + type_letter<T>(), io_signature::make(0, 0, 0),
                     io_signature::make(1, 2, sizeof(T))),
          d_settings(settings), d_converter(settings), d_signal(settings)
    {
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
        d_converter.set_settings(settings);
        signal.continue_from(d_signal);
        d_signal = std::move(signal);
        d_settings = settings;
    }

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(this->d_setlock);
        T* truth = static_cast<T*>(out.back());
        d_signal.generate(truth, count);
        d_converter.process(truth, static_cast<T*>(out.front()), count);
        return count;
    }

private:
    mutable std::mutex d_settings_mutex;
    folding_source_settings d_settings;
    kernel::converter<T> d_converter;
    kernel::signal_generator<T> d_signal;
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

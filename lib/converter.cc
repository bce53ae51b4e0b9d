// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/converter.h"
#include "streams.h"
#include <gnuradio/unlimited/converter.h>
#include <mutex>

namespace gr::unlimited
{
namespace
{

template <class T>
class converter_impl final : public converter<T>
{
public:
    explicit converter_impl(const kernel::converter<T>& model)
        : sync_block(twin_name<T>("converter"), one_stream<T>(), one_stream<T>()), d_model(model)
    {
    }

    converter_settings settings() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_model.settings();
    }

    void set_settings(const converter_settings& settings) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.set_settings(settings);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.process(static_cast<const T*>(in[0]), static_cast<T*>(out[0]), count);
        return count;
    }

private:
    mutable std::mutex d_mutex;
    kernel::converter<T> d_model;
};

} // namespace

template <class T>
typename converter<T>::sptr converter<T>::make(const converter_settings& settings)
{
    return gnuradio::make_block_sptr<converter_impl<T>>(kernel::converter<T>(settings));
}

template class converter<float>;
template class converter<gr_complex>;

} // namespace gr::unlimited

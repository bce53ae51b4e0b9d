// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/converter.h"
#include "support/life_cycle.h"
#include "support/streams.h"
#include "support/tag_queue.h"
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
        : sync_block(twin_name<T>("converter"), one_stream<T>(), one_stream<T>()), d_model(model),
          d_life_cycle(*this), d_queue(*this)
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

    int delay() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_model.delay();
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (this->detail() && d_life_cycle.start() == life_cycle::input::new_run) {
            d_model.restart();
            d_queue.clear();
        }
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.process(static_cast<const T*>(in[0]), static_cast<T*>(out[0]), count);
        this->get_tags_in_window(d_tags, 0, 0, count);
        d_queue.take(d_tags, count);
        while (!d_queue.empty() && d_queue.age() > d_model.delay()) {
            const std::int64_t place = count - d_queue.age() + d_model.delay();
            this->add_item_tag(0, d_queue.pop(std::max<std::int64_t>(place, 0)));
        }
        return count;
    }

private:
    mutable std::mutex d_mutex;
    kernel::converter<T> d_model;
    life_cycle d_life_cycle;
    tag_queue d_queue;
    std::vector<tag_t> d_tags;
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

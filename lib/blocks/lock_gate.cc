// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/numeric/scalar.h"
#include "support/streams.h"
#include <gnuradio/unlimited/lock_gate.h>

namespace gr::unlimited
{
namespace
{

template <class T>
class lock_gate_impl final : public lock_gate<T>
{
public:
    lock_gate_impl(const std::string& fill, bool settled)
        : sync_block(twin_name<T>("lock_gate"), one_stream<T>(), one_stream<T>()),
          d_holds(fill == "hold"), d_needs_settled(settled)
    {
        std::fill_n(kernel::as_rails(&d_fill), kernel::rail_count<T>, fill == "nan" ? NAN : 0);
    }

    //! Tags may have been lost with the buffers, and the unfolder gives them anew.
    bool start() override
    {
        d_locked = d_settled = false;
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* input = static_cast<const T*>(in[0]);
        auto* output = static_cast<T*>(out[0]);
        int done = 0;
        const auto give_until = [&](int end) {
            if (end > done && d_locked && (d_settled || !d_needs_settled)) {
                std::copy(input + done, input + end, output + done);
                d_fill = d_holds ? input[end - 1] : d_fill;
            } else {
                std::fill(output + done, output + end, d_fill);
            }
            done = end;
        };
        this->get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags) {
            const bool is_lock = pmt::eq(tag.key, d_lock_key);
            if (!is_lock && !pmt::eq(tag.key, d_settled_key))
                continue;
            give_until(static_cast<int>(tag.offset - this->nitems_read(0)));
            (is_lock ? d_locked : d_settled) = pmt::eq(tag.value, pmt::PMT_T);
        }
        give_until(count);
        return count;
    }

private:
    const bool d_holds, d_needs_settled;
    const pmt::pmt_t d_lock_key = pmt::mp("lock"), d_settled_key = pmt::mp("settled");
    T d_fill;
    bool d_locked = false, d_settled = false;
    std::vector<tag_t> d_tags;
};

} // namespace

template <class T>
typename lock_gate<T>::sptr lock_gate<T>::make(const std::string& fill, bool settled)
{
    if (fill != "zero" && fill != "hold" && fill != "nan")
        throw std::invalid_argument("fill must be 'zero', 'hold' or 'nan', not '" + fill + "'");
    return gnuradio::make_block_sptr<lock_gate_impl<T>>(fill, settled);
}

template class lock_gate<float>;
template class lock_gate<gr_complex>;

} // namespace gr::unlimited

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fold.h"
#include "kernel/require.h"
#include "support/streams.h"
#include <atomic>
#include <gnuradio/unlimited/folder.h>

namespace gr::unlimited
{
namespace
{

template <class T>
class folder_impl final : public folder<T>
{
public:
    explicit folder_impl(double threshold)
        : sync_block(twin_name<T>("folder"), one_stream<T>(), one_stream<T>()),
          d_threshold(threshold)
    {
    }

    double threshold() const override { return d_threshold; }
    void set_threshold(double value) override { d_threshold = kernel::checked_threshold(value); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        kernel::fold(static_cast<const float*>(in[0]), static_cast<float*>(out[0]),
                     count * kernel::rail_count<T>, d_threshold);
        return count;
    }

private:
    std::atomic<double> d_threshold;
};

} // namespace

template <class T>
typename folder<T>::sptr folder<T>::make(double threshold)
{
    return gnuradio::make_block_sptr<folder_impl<T>>(kernel::checked_threshold(threshold));
}

template class folder<float>;
template class folder<gr_complex>;

} // namespace gr::unlimited

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::unlimited::kernel
{

//! A real sample has one rail; a complex sample has two, I and Q, next to each other in memory.
template <class T>
struct rails {
    using type = T;
    static constexpr int count = 1;
};

template <class T>
struct rails<std::complex<T>> {
    using type = T;
    static constexpr int count = 2;
};

template <class T>
using rail_t = typename rails<T>::type;

template <class T>
constexpr int rail_count = rails<T>::count;

} // namespace gr::unlimited::kernel

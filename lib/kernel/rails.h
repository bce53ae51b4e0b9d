// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::unlimited::kernel
{

//! A real sample has one rail; a complex sample has two, I and Q, next to each other in memory.
template <class T>
struct rails {
    using type = T;
    static constexpr std::size_t count = 1;
};

template <class T>
struct rails<std::complex<T>> {
    using type = T;
    static constexpr std::size_t count = 2;
};

template <class T>
using rail_t = typename rails<T>::type;

template <class T>
constexpr std::size_t rail_count = rails<T>::count;

} // namespace gr::unlimited::kernel

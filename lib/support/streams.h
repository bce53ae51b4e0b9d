// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/rails.h"
#include <gnuradio/io_signature.h>
#include <string>

namespace gr::unlimited
{

//! Exactly one stream of T.
template <class T>
io_signature::sptr one_stream()
{
    return io_signature::make(1, 1, sizeof(T));
}

//! The letter for a sample type in a block's name.
template <class T>
std::string type_letter()
{
    return kernel::rail_count<T> == 2 ? "c" : "f";
}

//! "stem_ff" or "stem_cc".
template <class T>
std::string twin_name(const std::string& stem)
{
    return stem + "_" + type_letter<T>() + type_letter<T>();
}

} // namespace gr::unlimited

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::unlimited::kernel
{

//! A number as it reads best in a message.
inline std::string shown(double value)
{
    std::ostringstream text;
    text.precision(12);
    text << value;
    return text.str();
}

//! Throws "<name> must be <range>, not <value>" unless valid.
inline void require(bool valid, const char* name, const std::string& range, double value)
{
    if (!valid)
        throw std::invalid_argument(name + (" must be " + range) + ", not " + shown(value));
}

//! Returns value if it lies from low to high, both included. NaN never does.
inline double within(const char* name, double value, double low, double high)
{
    if (!(value >= low && value <= high))
        require(false, name, "from " + shown(low) + " to " + shown(high), value);
    return value;
}

//! The range keeps the fold step and a 24-bit quantizer step normal in single precision.
inline double checked_threshold(double threshold)
{
    return within("threshold", threshold, 1e-30, 1e30);
}

//! Single precision tells at most 2^24 evenly spaced levels apart.
inline int checked_bits(int bits) { return static_cast<int>(within("bits", bits, 1, 24)); }

} // namespace gr::unlimited::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
// Lets the caller of a long computation stop it.
#pragma once

#include <functional>
#include <utility>

namespace gr::unlimited::kernel
{

/// While it lives, the kernels on its thread call `poll` now and then, which may throw.
class Interruption
{
public:
    explicit Interruption(std::function<void()> poll)
        : d_poll(std::move(poll)), d_outer(std::exchange(present(), this))
    {
    }
    Interruption(const Interruption&) = delete;
    ~Interruption() { present() = d_outer; }

    static void check()
    {
        if (const Interruption* interruption = present())
            interruption->d_poll();
    }

private:
    static Interruption*& present();

    std::function<void()> d_poll;
    Interruption* d_outer;
};

} // namespace gr::unlimited::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <functional>
#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>
#include <gnuradio/unlimited/unfolder_settings.h>

namespace gr::unlimited
{

/*!
 * \brief Recovers a band-limited signal from the samples of a modulo converter.
 *
 * Output 0 is the signal, `delay` samples late. The optional output 1 is the fold counts, one
 * 32-bit integer for each rail. A `lock` tag marks the first sample and every change of lock, a
 * `settled` tag each change of settled(), and a `repaired` tag each sample that an estimate
 * replaced. The `status` port reports the same with reasons. Any message to `reset` restarts
 * acquisition.
 *
 * Each run of the flowgraph starts afresh; lock() and unlock() do not.
 *
 * Invalid settings throw std::invalid_argument and change nothing. Every method is safe to call
 * while the flowgraph runs.
 */
template <class T>
class UNLIMITED_API unfolder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<unfolder<T>>;

    static sptr make(const unfolder_settings& settings);
    static sptr make(double threshold, double samp_rate, double max_freq, double max_amplitude);

    //! As they were given, but with a number for `auto_delay`.
    virtual unfolder_settings settings() const = 0;

    //! Applies `change` to the settings. `delay` and `start` cannot change.
    virtual void configure(const std::function<void(unfolder_settings&)>& change) = 0;

    //! Why the latest samples did not lock, or else why the settings promise no recovery, and what
    //! would work. Empty if all is well.
    virtual std::string advice() const = 0;

    //! The method and order in use, as chosen where the settings leave them open.
    virtual std::string method() const = 0;
    virtual int order() const = 0;

    //! The delay at which the first sample is already right.
    virtual int settling_delay() const = 0;

    //! Whether the latest output sample is locked.
    virtual bool locked() const = 0;
    //! By how many dB the errors could grow before slips become likely, as last measured in lock.
    virtual double margin() const = 0;
    //! How often lock was lost to a fault that nothing announced.
    virtual std::uint64_t slips() const = 0;
    //! How many corrupt samples were bridged.
    virtual std::uint64_t repaired() const = 0;

    //! Whether the latest output sample is locked or repaired, and its constant is firm.
    virtual bool settled() const = 0;
    //! The latest `reason` of the status port.
    virtual std::string reason() const = 0;
    //! How many samples this run has given, and how many of those were not locked.
    virtual std::uint64_t samples() const = 0;
    virtual std::uint64_t unlocked() const = 0;
};

using unfolder_ff = unfolder<float>;
using unfolder_cc = unfolder<gr_complex>;

} // namespace gr::unlimited

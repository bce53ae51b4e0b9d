// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/diagnosis/evidence.h"
#include "kernel/unfolder.h"
#include <chrono>
#include <future>
#include <gnuradio/logger.h>
#include <mutex>

namespace gr::unlimited
{

/*!
 * \brief Finds out why a stream does not lock, and logs it.
 *
 * It keeps the latest stretch of input. Where too much of that is unlocked, a thread of its own
 * diagnoses a copy. Any thread may call `text` and `forget`; the rest is for the scheduler's.
 */
template <class T>
class advisor
{
public:
    explicit advisor(gr::logger_ptr log) : d_log(std::move(log)) {}

    //! The latest diagnosis, until lock has held for a while.
    std::string text() const;

    //! The settings have changed: nothing that was or is being found holds any longer.
    void forget();

    //! The next input is the first for this design, which must last until the next `begin`.
    void begin(const kernel::Prepared& design, bool in_mid_stream);

    //! Takes at most `most` inputs, and the marks of the outputs that went with them.
    void add(const T* input, const kernel::Mark* marks, int count);
    static constexpr int most = 4096;

    //! The next input does not continue those before it.
    void restart() { d_gaps[d_gap_count++ % d_gaps.size()] = d_taken; }

    //! The stream has ended. Returns once all is diagnosed and logged.
    void finish();

private:
    using Index = kernel::Index;
    using clock = std::chrono::steady_clock;

    bool in_trouble(Index count, bool overdue) const;
    bool lacks_folds(Index count);
    void end_stretch();
    void diagnose(Index count, bool trouble);
    void tell(const std::string& text, unsigned version);

    const gr::logger_ptr d_log;

    mutable std::mutex d_mutex;
    std::string d_text;
    unsigned d_version = 0; //!< How often the text was forgotten.

    const kernel::Prepared* d_design = nullptr;
    unsigned d_design_version = 0;
    std::vector<T> d_inputs; //!< A ring, long enough for the marks to catch up.
    std::vector<kernel::Mark> d_marks;
    Index d_taken = 0, d_marked = 0; //!< Inputs since `begin`, and those whose mark has come.
    Index d_judged_from = 0;         //!< Earlier inputs may be from before a change of settings.
    std::array<Index, 256> d_gaps{}; //!< A ring of the latest.
    std::size_t d_gap_count = 0;
    int d_sound_stretches = 0;
    bool d_folds = false; //!< The input has jumped by more than the threshold.
    //! When the next diagnosis may begin. Last, as its destructor waits for the thread.
    std::shared_future<clock::time_point> d_next_turn;
};

} // namespace gr::unlimited

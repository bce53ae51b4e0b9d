// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/advisor.h"

#include "kernel/diagnosis/diagnosis.h"
#include <shared_mutex>
#include <utility>

namespace gr::unlimited
{
namespace
{

using kernel::diagnosis::stretch_length;

//! One gap costs about a hundred samples, and the log names it. More than this share of a
//! stretch is a fault that lasts or repeats.
constexpr double lasting_share = 1.0 / 32;
//! So are this many breaks in a stretch, however short.
constexpr int repeated_breaks = 8;

//! A stream that stops sooner says too little to tell a slow start from a fault.
constexpr int fewest_samples = 1024;

//! A variable that sets a source and the unfolder reaches the unfolder first, by what waits in the
//! buffers between them. Two of GNU Radio's buffers hold this many floats.
constexpr int buffered_samples = 1 << 15;

//! Advice is withdrawn after this many sound stretches in a row, 131,072 samples.
constexpr int sound_stretches = 16;

//! The pause after a diagnosis is this long, or what keeps its thread idle for 95% of the time.
constexpr std::chrono::seconds shortest_pause(5);
constexpr int pause_ratio = 19;

//! While the result lives, the process does not destroy the statics that a diagnosis uses.
std::shared_lock<std::shared_mutex> postpone_exit()
{
    static struct waiter {
        std::shared_mutex running;
        ~waiter() { running.lock(); }
    } at_exit;
    return std::shared_lock(at_exit.running);
}

} // namespace

template <class T>
std::string advisor<T>::text() const
{
    const std::lock_guard lock(d_mutex);
    return d_text;
}

template <class T>
void advisor<T>::forget()
{
    const std::lock_guard lock(d_mutex);
    d_text.clear();
    ++d_version;
}

template <class T>
void advisor<T>::begin(const kernel::Prepared& design, bool in_mid_stream)
{
    d_judged_from = in_mid_stream ? buffered_samples : 0;
    d_design = &design;
    d_folds = false;
    d_inputs.resize(stretch_length + design.settings().delay + most);
    d_marks.resize(stretch_length);
    d_taken = d_marked = d_gap_count = d_sound_stretches = 0;
    const std::lock_guard lock(d_mutex);
    d_design_version = d_version;
}

template <class T>
void advisor<T>::add(const T* input, const kernel::Mark* marks, int count)
{
    const Index at = d_taken % d_inputs.size(),
                before_end = std::min<Index>(count, d_inputs.size() - at);
    std::copy_n(input, before_end, d_inputs.begin() + at);
    std::copy(input + before_end, input + count, d_inputs.begin());
    d_taken += count;

    for (const Index due = d_taken - d_design->settings().delay; d_marked < due;) {
        const Index filled = d_marked % stretch_length;
        const Index size = std::min(due - d_marked, stretch_length - filled);
        std::copy_n(marks + count - (due - d_marked), size, d_marks.begin() + filled);
        d_marked += size;
        if (filled + size == stretch_length)
            end_stretch();
    }
}

//! Acquisition after a start or an announced break is no trouble unless it is `overdue`. Samples
//! that still await verification have no reason.
template <class T>
bool advisor<T>::in_trouble(Index count, bool overdue) const
{
    if (d_marked - count < d_judged_from)
        return false;
    kernel::diagnosis::Tally tally;
    tally.add(d_marks.data(), count);
    Index unannounced = tally.lost();
    for (kernel::Reason reason :
         {kernel::Reason::none, kernel::Reason::acquiring, kernel::Reason::gap,
          kernel::Reason::retune, kernel::Reason::reset, kernel::Reason::settings})
        unannounced -= tally.lost(reason);
    const bool repeats = std::min(unannounced, tally.breaks()) >= repeated_breaks;
    return repeats || unannounced > lasting_share * count || (overdue && tally.lost() > count / 2);
}

//! Lock without a single fold may be false, as under too large a threshold.
template <class T>
bool advisor<T>::lacks_folds(Index count)
{
    if (d_marked - count < d_judged_from)
        return false;
    std::size_t at = (d_marked - count) % d_inputs.size();
    for (Index k = 1; k < count && !d_folds; ++k) {
        const T before = d_inputs[at];
        at = at + 1 < d_inputs.size() ? at + 1 : 0;
        d_folds = kernel::largest(d_inputs[at] - before) > d_design->settings().threshold;
    }
    const auto marks = d_marks.begin();
    return !d_folds && std::all_of(marks + count / 2, marks + count, kernel::recovered);
}

template <class T>
void advisor<T>::end_stretch()
{
    const bool trouble =
        in_trouble(stretch_length, d_marked > d_design->design_figures().lock_delay);
    if (!trouble && !lacks_folds(stretch_length)) {
        d_sound_stretches = std::min(d_sound_stretches + 1, sound_stretches);
        if (d_sound_stretches == sound_stretches)
            tell("", d_design_version);
        return;
    }
    d_sound_stretches = 0;
    const bool busy = d_next_turn.valid() &&
                      d_next_turn.wait_for(clock::duration(0)) != std::future_status::ready;
    if (busy)
        return;
    if (!d_next_turn.valid() || (trouble && text().empty()) || clock::now() >= d_next_turn.get())
        diagnose(stretch_length, trouble);
}

template <class T>
void advisor<T>::finish()
{
    if (d_next_turn.valid())
        d_next_turn.wait();
    const Index count = d_marked % stretch_length;
    if (count < fewest_samples || !text().empty())
        return;
    if (const bool trouble = in_trouble(count, true); trouble || lacks_folds(count)) {
        diagnose(count, trouble);
        d_next_turn.wait();
    }
}

template <class T>
void advisor<T>::diagnose(Index count, bool trouble)
{
    if (!trouble) // what was lost had been announced
        std::fill_n(d_marks.begin(), count, 0);
    kernel::diagnosis::Evidence evidence;
    std::vector<T> input(count);
    for (Index k = 0; k < count; ++k)
        input[k] = d_inputs[(d_marked - count + k) % d_inputs.size()];
    Index done = 0;
    for (auto i = d_gap_count - std::min(d_gap_count, d_gaps.size()); i < d_gap_count; ++i)
        if (const Index at = d_gaps[i % d_gaps.size()] - (d_marked - count);
            at > done && at < count) {
            evidence.add(&input[done], &d_marks[done], at - done, trouble);
            evidence.restart();
            done = at;
        }
    evidence.add(&input[done], &d_marks[done], count - done, trouble);
    auto job = [this, settings = d_design->settings(), version = d_design_version,
                evidence = std::move(evidence)] {
        const auto postponed = postpone_exit();
        const auto begun = clock::now();
        try {
            using kernel::diagnosis::Source;
            tell(worded(kernel::diagnosis::diagnose(settings, evidence, Source::stream)), version);
        } catch (const std::exception& error) {
            tell(std::string("Lock does not hold, and the search for the cause failed: ") +
                     error.what(),
                 version);
        }
        const auto ended = clock::now();
        return ended + std::max<clock::duration>(shortest_pause, pause_ratio * (ended - begun));
    };
    d_next_turn = std::async(std::launch::async, std::move(job));
}

template <class T>
void advisor<T>::tell(const std::string& text, unsigned version)
{
    {
        const std::lock_guard lock(d_mutex);
        if (version != d_version || std::exchange(d_text, text) == text)
            return;
    }
    if (!text.empty())
        d_log->warn("{}", text);
}

template class advisor<float>;
template class advisor<std::complex<float>>;

} // namespace gr::unlimited

// SPDX-License-Identifier: GPL-3.0-or-later
// Decides the steps through a stretch of samples, and how far each can be trusted.
#pragma once

#include "kernel/tracker/adaptive/referee.h"
#include "kernel/tracker/adaptive/sweep.h"

#include <optional>

namespace gr::unlimited::kernel::tracker
{

/// Each is also true of those after it.
enum class Trust : std::uint8_t {
    noise,     ///< The samples around it cost no less than noise.
    surprise,  ///< Neither the past nor the future led up to it, as at a gap.
    torn,      ///< No direction is sure of it.
    one_sided, ///< One direction is sure of it.
    agreed,    ///< Both directions prefer it.
    firm,      ///< Both are sure.
};

/// One sample, and the step into it.
template <int Rails>
struct Link {
    Step<Rails> folded;  ///< NaN if the sample is not usable.
    Step<Rails> tracked; ///< The step as the steady tracker has it,
    bool steady;         ///< and whether that has locked on the sample.

    Step<Rails> step;
    Step<Rails> revision; ///< Makes up for earlier steps that have left, and were wrong.
    float cost;           ///< The mean around it, in nats on each rail.
    float surprise;       ///< Its own cost, in the direction that expected it more.
    float gain;           ///< The nats that it saves against plain unwrapping, if judged both ways.
    Trust trust;

    /// Whether the samples around it cost clearly less than noise, as lock needs.
    bool signal() const { return cost < -0.2f; }
    bool seconded() const { return steady && !differ(step, tracked); }
};

/// A model learns from up to so many known steps.
constexpr Index longest_lesson = 1024;

/// The steps into [first, known) are to be decided. Those after `oldest` were, and the steady
/// tracker vouches for those up to `end`. After a `last` window no more samples come.
struct Window {
    Index oldest, first, known, end;
    bool last;
};

/// It searches forwards and, where it may wait for the future, backwards too, since an onset is
/// then a gentle decay. Plain unwrapping and the steady tracker's path compete with those two.
template <int Rails>
class Passage
{
public:
    /// A window holds at most `size` samples.
    Passage(Index size, bool both_ways, Drift drift = Drift::none);

    Link<Rails>& operator[](Index k) { return d_links[k & d_mask]; }
    const Link<Rails>& operator[](Index k) const { return d_links[k & d_mask]; }

    /// The steps before the next window are not those that were decided.
    void forget() { d_swept_from = never; }

    void decide(const Window& window);

private:
    const Decided<Rails>& ahead(Index k) const { return d_ahead[k - d_swept_from]; }
    Decided<Rails> behind(Index k) const;

    void start(Sweep<Rails>& sweep, Index from, Index to);
    bool resumable(const Window& window);
    void sweep_ahead(const Window& window);
    void sweep_behind(const Window& window);
    bool leaves_calm(const Window& window, Index k, Step<Rails> step);
    void follow_ahead(const Window& window);
    void merge(const Window& window);
    void drop_lone_departures(const Window& window);
    void weigh(const Window& window, Index from, Index to);

    struct TwoWay {
        Sweep<Rails> behind;
        Referee<Rails> referee;
        std::vector<Step<Rails>> paths;
        std::vector<typename Referee<Rails>::Ruling> rulings;
    };

    Index d_mask; ///< The next two are rings.
    std::vector<Link<Rails>> d_links;
    std::vector<float> d_costs;
    std::vector<Step<Rails>> d_lesson;

    Sweep<Rails> d_ahead;
    std::optional<TwoWay> d_two_way;
    /// The first steps that the searches took, each in its direction.
    Index d_swept_from = never, d_swept_back_from = 0;
};

} // namespace gr::unlimited::kernel::tracker

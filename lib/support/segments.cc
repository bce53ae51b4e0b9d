// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/segments.h"

#include <utility>

namespace gr::unlimited
{

bool segments::begins_with_gap(tag_iterator first, tag_iterator last, bool time_unchanged,
                               bool clockless)
{
    header now;
    for (auto tag = first; tag != last; ++tag)
        now[pmt::write_string(tag->key)] = tag->value;
    const header before = std::exchange(d_latest, now);
    d_first = before.empty() ? now : d_first;
    if (now.count("gap") && !before.count("gap"))
        return true;
    if (!time_unchanged)
        return false;

    // A key is lost only when the file starts over.
    for (const auto& [key, value] : before)
        if (!now.count(key))
            return true;
    // Some tag began this segment. If nothing has changed it was a repeated one: a second gap, a
    // Soapy source's rx_freq after an overflow, or another block's. Keys that the first header
    // had may be no tags at all.
    bool foreign = false;
    for (const auto& [key, value] : now) {
        if (!before.count(key) || !pmt::equal(value, before.at(key)))
            return key == "gap";
        const bool own = key == "gap" || key.rfind("rx_", 0) == 0;
        if (!own && !d_first.count(key))
            return false;
        foreign |= !own;
    }
    return !foreign || now.count("gap") || (clockless && now.count("rx_freq"));
}

} // namespace gr::unlimited

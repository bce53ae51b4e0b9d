// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps what is worked out from a design's models on demand, for all that use the design.
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// Threads may share one. It holds one type of value, and lives as long as the design.
template <class Key>
class Memo
{
public:
    /// The value for `key`, from `make` if it is asked for the first time.
    template <class Make>
    const auto& get(const Key& key, Make make) const
    {
        using Value = decltype(make());
        const std::lock_guard lock(d_mutex);
        const auto same = [&](const auto& entry) { return entry.first == key; };
        auto found = std::find_if(d_entries.begin(), d_entries.end(), same);
        if (found == d_entries.end())
            found = d_entries.emplace(found, key, std::make_shared<const Value>(make()));
        return *static_cast<const Value*>(found->second.get());
    }

private:
    mutable std::mutex d_mutex;
    mutable std::vector<std::pair<Key, std::shared_ptr<const void>>> d_entries;
};

} // namespace gr::unlimited::kernel::tracker

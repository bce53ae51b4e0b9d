// SPDX-License-Identifier: GPL-3.0-or-later
// Advice as data, and the one place that words it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace gr::unlimited::kernel
{

/// Values by name, in order. An empty one is a setting that is left out.
using Value = std::optional<std::variant<double, bool, std::string>>;
using Values = std::vector<std::pair<std::string, Value>>;

struct Finding {
    std::string cause; ///< A key of the table in finding.cc.
    Values evidence = {};
    Values settings = {}; ///< To try: all together, or in a forecast any one of them.
    bool certain = false; ///< It was seen, or its remedy was tried and won clearly.
};

using Findings = std::vector<Finding>;

/// How the reader writes the name of a setting or a command, and settings with their values.
struct Spelling {
    std::function<std::string(const std::string&)> name;
    std::function<std::string(const Values&)> settings;
};

/// Without a `spelling`, as in Python.
std::string worded(const Findings& findings, const std::optional<Spelling>& spelling = {});

} // namespace gr::unlimited::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"
#include <functional>
#include <map>

/*!
 * Binds the settings of a block that has settings() and set_settings(): configure(**changes), and
 * getters and setters by name. Each call holds the GIL, so two changes cannot undo each other.
 */
template <class Class>
class live_settings
{
    using Block = typename Class::type;
    using Settings = decltype(std::declval<Block>().settings());
    using Table = std::map<std::string, std::function<void(Settings&, py::handle)>>;

public:
    explicit live_settings(Class& block) : d_block(block)
    {
        block.def(
            "configure",
            [table = d_table](Block& self, const py::kwargs& changes) {
                self.set_settings(changed(self.settings(), *table, changes));
            },
            "Changes several settings at once.");
    }

    //! Lets configure() take name=value, and store parse(value).
    template <class Argument, class Field, class Parse>
    void accept(const char* name, Field field, Parse parse)
    {
        (*d_table)[name] = [field, parse](Settings& settings, py::handle value) {
            settings.*field = parse(value.cast<Argument>());
        };
    }

    template <class Value, class Owner>
    void accept(const char* name, Value Owner::*field)
    {
        accept<Value>(name, field, unchanged<Value>);
    }

    //! As accept(), with the getter name() and the setter set_name(value).
    template <class Argument, class Field, class Parse>
    void add(const char* name, Field field, Parse parse)
    {
        accept<Argument>(name, field, parse);
        d_block.def(name, [field](const Block& self) { return self.settings().*field; });
        d_block.def(("set_" + std::string(name)).c_str(),
                    [field, parse](Block& self, Argument value) {
                        Settings settings = self.settings();
                        settings.*field = parse(value);
                        self.set_settings(settings);
                    },
                    py::arg(name));
    }

    template <class Value, class Owner>
    void add(const char* name, Value Owner::*field)
    {
        add<Value>(name, field, unchanged<Value>);
    }

private:
    template <class Value>
    static Value unchanged(const Value& value)
    {
        return value;
    }

    static Settings changed(Settings settings, const Table& table, const py::kwargs& changes)
    {
        for (const auto& [key, value] : changes) {
            const std::string name = py::str(key);
            const auto entry = table.find(name);
            if (entry == table.end())
                throw py::type_error("there is no setting named '" + name + "'");
            try {
                entry->second(settings, value);
            } catch (const py::cast_error&) {
                throw py::type_error(name + " cannot be " + std::string(py::repr(value)));
            }
        }
        return settings;
    }

    Class& d_block;
    const std::shared_ptr<Table> d_table = std::make_shared<Table>();
};

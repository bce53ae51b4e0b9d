// SPDX-License-Identifier: GPL-3.0-or-later
// A window's events, the residual that they leave, and their refinement by Gauss-Newton.
#pragma once

#include "kernel/fit/algebra.h"
#include "kernel/fit/design.h"

namespace gr::unlimited::kernel::fit
{

/// Only the constructor allocates.
class Fitter
{
public:
    explicit Fitter(const Design& design);

    /// Starts a window, whose events the caller then lists in `events()`.
    void begin(const double* differences, const Span& span);

    const Span& span() const { return d_span; }
    Events& events() { return d_events; }

    /// The differences with every event undone.
    const double* recover();

    /// Writes what an event adds to the differences, `length()` values, and returns the sample that
    /// they begin at.
    int undoing(const Event& event, double* values);

    /// Works out the residual in this band.
    void use(const Band& band);

    /// Sets the residual's power where the fit is right, in place of the band's expectation.
    void expect(double typical) { d_typical = typical; }

    /// Indexed by the window's samples, and zero outside the span.
    const double* residual() const { return &d_residual[d_padding]; }

    /// The residual's energy, and the like cost of the folds' sizes and shapes.
    double cost() const;

    /// The variance of the sum of the fitted sizes of the folds `before` a time.
    double variance_of_sizes(double before);

    /// False if there is no room.
    bool add(const Event& event);
    void remove(std::size_t index);

    /// Moves the events between two times, and any that they disturb, to the least cost nearby.
    void refine(double from, double to);

    /// Writes what an event of size 1 adds to the residual, `length()` values, and unless `slope`
    /// is null its derivative by time. Returns the sample that they begin at.
    int column(const Event& event, double* value, double* slope);
    int length() const { return d_length; }

    /// The work done so far, in products of two columns.
    std::int64_t work() const { return d_work; }

    /// The events and the residual at one moment.
    struct State {
        explicit State(const Fitter& fitter);
        Events events;
        std::vector<double> residual;
    };
    void save(State& state) const;
    void restore(const State& state);

private:
    /// The kinds of unknown, which also number an event's columns. Its modes' follow.
    enum { size, time, first_mode };

    struct Unknown {
        int event, kind;
        int start;
        const double* column;
        double scale;     ///< Of the column.
        double curvature; ///< Of the cost, undamped.
        double misfit;    ///< The residual's energy around the event.
    };

    int unfiltered(const Event& event, double* value, double* slope) const;
    int mode_column(const Event& fold, int mode, double* value, double* slope);
    double* columns_of(int event) { return &d_columns[event * d_kinds * d_length]; }
    void confine(int start, const double* unfiltered, double* column) const;
    void place(const Event& event, double gain);
    bool round();
    void list_unknowns();
    void form_equations();
    bool take_steps();
    double size_weight() const;

    const Design& d_design;
    const int d_length, d_padding, d_kinds;
    const double* d_differences = nullptr;
    const Band* d_band = nullptr;
    double d_typical = 0;
    Span d_span{};
    std::int64_t d_work = 0;

    Events d_events;
    std::vector<double> d_recovered, d_residual;

    std::vector<Unknown> d_unknowns;
    std::vector<double> d_columns, d_steps, d_scratch;
    BandMatrix d_matrix;
};

} // namespace gr::unlimited::kernel::fit

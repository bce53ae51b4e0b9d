// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/stream.h"

#include "kernel/fit/rail.h"
#include "kernel/interruption.h"
#include "kernel/numeric/denormals.h"
#include "kernel/require.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// A record's constant is judged by this many samples ahead, which take 32 bytes each on a rail.
constexpr Index longest_look = (1 << 20) - 4 * Design::context;

/// Every decision falls on a sample number, when a window is full or a block of output is due, so
/// the chunks do not matter.
template <class T>
class Stream final : public MethodStream<T>
{
    static constexpr int rails = rail_count<T>;

public:
    Stream(std::shared_ptr<const Design> design, Index delay, Reason why)
        : d_design(std::move(design)), d_delay(delay), d_lead_mark(unverified | mark(why))
    {
        for (int r = 0; r < rails; ++r)
            d_rails[r].emplace(*d_design, d_design->chain.rails[r].levels, delay, why);
    }

    void process(const T* input, Index count, Output<T> output) override
    {
        const Index lead = std::clamp<Index>(d_delay - d_taken, 0, count);
        take(input, lead);
        output.lead_in(lead, d_lead_mark);
        for (Index done = lead; done < count;) {
            const Index size =
                std::min<Index>(count - done, Design::block - d_given % Design::block);
            // A block is prepared before the inputs that come with it, however they are cut.
            prepare();
            take(input + done, size);
            give(size, output.after(done));
            done += size;
        }
    }

    void restart(Reason why) override
    {
        [[maybe_unused]] const FlushDenormals flush;
        for (auto& rail : d_rails)
            rail->window().restart(why);
    }

    void flush(Output<T> output) override
    {
        const Index lead = std::max<Index>(d_delay - d_taken, 0);
        output.lead_in(lead, d_lead_mark);
        finish(output.after(lead));
    }

    void take_over(const MethodStream<T>& earlier, const std::optional<Ending>& ending) override
    {
        const auto* fitted = dynamic_cast<const Stream*>(&earlier);
        for (int r = 0; r < rails; ++r)
            if (fitted && fitted->d_design->chain.step == d_design->chain.step)
                d_rails[r]->take_over(*fitted->d_rails[r]);
            else if (ending)
                d_rails[r]->take_over(as_rails(&ending->sample)[r], ending->firm);
    }

    double margin() const override
    {
        return std::min(d_rails.front()->window().margin(), d_rails.back()->window().margin());
    }

    /// Takes inputs, and gives nothing for them.
    void take(const T* input, Index count)
    {
        [[maybe_unused]] const FlushDenormals flush;
        for (int r = 0; r < rails; ++r) {
            const auto& [centre, step, levels] = d_design->chain.rails[r];
            const double gain = 1 / step;
            Window& window = d_rails[r]->window();
            for (Index done = 0; done < count;) {
                const int size = static_cast<int>(std::min<Index>(count - done, window.room()));
                double* to = window.next();
                for (int i = 0; i < size; ++i)
                    to[i] = (as_rails(input + done + i)[r] - centre) * gain;
                window.take(size);
                done += size;
            }
        }
        d_taken += count;
    }

    /// Ends the stream, and gives the samples that remain.
    void finish(Output<T> output)
    {
        restart(Reason::gap);
        for (const Index first = d_given; d_given < d_taken;) {
            prepare();
            give(std::min<Index>(d_taken - d_given, Design::block - d_given % Design::block),
                 output.after(d_given - first));
        }
    }

private:
    void prepare()
    {
        if (d_given % Design::block != 0)
            return;
        Interruption::check();
        [[maybe_unused]] const FlushDenormals flush;
        const int count = static_cast<int>(std::min<Index>(d_taken - d_given, Design::block));
        for (int r = 0; r < rails; ++r)
            d_rails[r]->give(count, d_block[r].data());
    }

    void give(Index count, Output<T> output)
    {
        const double step = d_design->chain.step;
        for (Index i = 0, at = d_given % Design::block; i < count; ++i, ++at) {
            for (int r = 0; r < rails; ++r) {
                as_rails(output.samples + i)[r] =
                    static_cast<rail_t<T>>(step * d_block[r][at].value);
                if (output.counts)
                    output.counts[rails * i + r] = d_block[r][at].count;
            }
            output.marks[i] = worse(d_block.front()[at].mark, d_block.back()[at].mark);
            if (output.firm)
                output.firm[i] = d_block.front()[at].firm && d_block.back()[at].firm;
        }
        d_given += count;
    }

    static Mark worse(Mark a, Mark b) { return a == 0 || (a == repaired_mark && b != 0) ? b : a; }

    const std::shared_ptr<const Design> d_design;
    const Index d_delay;
    const Mark d_lead_mark;
    std::array<std::optional<Rail>, rails> d_rails;
    std::array<std::array<Rail::Result, Design::block>, rails> d_block;
    Index d_taken = 0, d_given = 0;
};

} // namespace

template <class T>
std::unique_ptr<MethodStream<T>> stream(std::shared_ptr<const Design> design, int delay, Reason why)
{
    require(delay >= design->least_delay(), "delay",
            "'auto' or at least " + std::to_string(design->least_delay()) +
                " samples, because these folds are fitted from the samples on both sides of them",
            delay);
    return std::make_unique<Stream<T>>(std::move(design), delay, why);
}

template <class T>
Outcome unfold_record(std::shared_ptr<const Design> design, const T* y, Index count,
                      Output<T> output)
{
    const Index ahead = std::min(count, longest_look);
    const int order = design->order;
    const auto whole = std::make_unique<Stream<T>>(std::move(design), ahead, Reason::acquiring);
    whole->take(y, ahead);
    whole->process(y + ahead, count - ahead, output);
    whole->finish(output.after(count - ahead));

    Reporter reporter;
    reporter.read(output.marks, count, [](const Reporter::Event&) {});
    return {reporter.slips(), reporter.repaired(), whole->margin(), "fit", order};
}

#define INSTANTIATE(T)                                                                             \
    template std::unique_ptr<MethodStream<T>> stream(std::shared_ptr<const Design>, int, Reason);  \
    template Outcome unfold_record(std::shared_ptr<const Design>, const T*, Index, Output<T>);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::fit

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The C++ half of every Python block, in place of GNU Radio's gateway. The scheduler
// asks a starved block for a dozen forecasts each time it wakes it, and the gateway
// takes the GIL for every one. Here Python runs only when there is work to do.

#include "python_block.h"
#include "pmt_values.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/blockspread/stream.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <utility>

namespace py = pybind11;
using namespace py::literals;

namespace gr::blockspread {
namespace {

/// Ports of one NumPy type, named by its character code.
struct port_group {
    std::string type;
    int fewest, most;

    gr::io_signature::sptr signature() const
    {
        return gr::io_signature::make(fewest, most, int(py::dtype(type).itemsize()));
    }

    py::array view(const void* items, int count) const
    {
        // With a base object, NumPy borrows the memory in place of copying it.
        return py::array(py::dtype(type), { count }, {}, items, py::none());
    }
};

// A thread that asks for the GIL while Python shuts down takes the process down with it.
std::shared_mutex interpreter_mutex;
std::atomic<bool> interpreter_is_closing{ false };

void close_interpreter()
{
    interpreter_is_closing = true;
    const py::gil_scoped_release released;
    const std::unique_lock until_all_calls_return(interpreter_mutex);
}

class python_block : public gr::block
{
public:
    python_block(const std::string& name, port_group inputs, port_group outputs)
        : gr::block(name, inputs.signature(), outputs.signature()),
          d_inputs(std::move(inputs)),
          d_outputs(std::move(outputs))
    {
    }

    /// Each call gets at least `in_len` items on each input, or the last that there are,
    /// and room for a multiple of `out_len`. The buffers are made for `batch` times that.
    void set_lengths(int in_len, int out_len, int batch)
    {
        const std::lock_guard lock(d_mutex);
        d_in_len = in_len;
        d_out_len = out_len;
        d_batch = batch;
        set_output_multiple(out_len);
    }

    bool check_topology(int, int) override
    {
        const std::lock_guard lock(d_mutex);
        ask_for_large_buffers(*this, d_out_len, d_batch);
        room = output_multiple();
        forget_senders();
        return true;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        set_output_multiple(d_out_len);
        set_min_noutput_items(worthwhile_room());
        // After unlock() the buffers are the old ones, whatever check_topology() asked for.
        for (int port = 0; detail() && port < detail()->noutputs(); ++port)
            room = std::min<int>(room, detail()->output(port)->bufsize() / 2);
        return running = true;
    }

    bool stop() override
    {
        d_has_ended = detail() && detail()->done(); // otherwise it was stopped or locked
        drop_late_pdus();
        running = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (unsigned port = 0; port < required.size(); ++port) {
            const size_t wanted = std::max<size_t>(d_in_len, worthwhile_input(port));
            const size_t fewest = port < essential_inputs;
            required[port] =
                int(std::clamp(items_until_end(*this, port).value_or(wanted), fewest, wanted));
        }
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        std::vector<bool> ends;
        for (unsigned port = 0; port < input_items.size(); ++port)
            ends.push_back(items_until_end(*this, port) == size_t(ninput_items[port]));

        // NumPy lets go of the GIL in every call. If dozens of blocks wait for it, each
        // call then costs a thread switch, so the light ones queue here instead.
        static std::mutex turn;
        const auto my_turn = takes_turns ? std::unique_lock(turn) : std::unique_lock<std::mutex>();

        int made = WORK_DONE;
        with_python([&] {
            py::list inputs, outputs;
            for (size_t port = 0; port < input_items.size(); ++port)
                inputs.append(d_inputs.view(input_items[port], ninput_items[port]));
            for (const void* items : output_items)
                outputs.append(d_outputs.view(items, noutput_items));
            made = py::cast(this).attr("_general_work")(inputs, outputs, ends).cast<int>();
        });
        d_last_call = clock::now();
        return made;
    }

    std::vector<gr::tag_t> tags(unsigned port, uint64_t first, uint64_t end)
    {
        std::vector<gr::tag_t> found;
        get_tags_in_window(found, port, first, end);
        return found;
    }

    void add_tag(unsigned port, uint64_t item, pmt::pmt_t key, pmt::pmt_t value, pmt::pmt_t source)
    {
        add_item_tag(port, nitems_written(port) + item, key, value, source);
    }

    /// Messages on this port wait for take_messages(). No Python runs when one arrives.
    /// While the output is full nobody takes them, so those beyond `limit` are dropped.
    void add_inbox(const std::string& name, size_t limit)
    {
        const auto port = pmt::intern(name);
        const size_t index = d_inboxes.size();
        d_inboxes.push_back(port);
        d_waiting.push_back(0);
        message_port_register_in(port);
        set_msg_handler(port, [this, index, limit](const pmt::pmt_t& message) {
            if (++d_waiting[index] <= limit || pmt::is_eof_object(message))
                d_messages.emplace_back(index, message);
            else
                drop(d_inboxes[index], std::to_string(limit) + " are waiting");
        });
        // GNU Radio's own handler would end the block with the first sender that finishes.
        set_msg_handler(d_system, [this](const pmt::pmt_t&) { ++d_senders_done; });
    }

    /// Each with the number of its inbox, in order of arrival. Only for general_work.
    std::vector<std::pair<size_t, pmt::pmt_t>> take_messages()
    {
        // The scheduler may have seen a sender's "done" ahead of its last messages.
        collect_messages();
        for (const auto& [index, message] : d_messages) {
            const auto name = pmt::symbol_to_string(d_inboxes[index]);
            d_used_ports.insert(name == "in" ? "in0" : name); // GRC's two names for one port
        }
        d_waiting.assign(d_waiting.size(), 0);
        return std::exchange(d_messages, {});
    }

    /// Whether take_messages(), in this call of general_work, gave the last that will come.
    /// A sender reports once for each connection. A port that the program posts to has none,
    /// so it keeps the stream open.
    bool senders_finished() const
    {
        return d_senders_done >= std::max({ d_connections.load(), d_used_ports.size(), size_t(1) });
    }

    /// How many message connections lead here. Until it is told, no run ends by its senders.
    void set_connections(size_t count)
    {
        d_connections = count;
        wake();
    }

    /// Has the scheduler call a source again that last had nothing to give.
    void wake()
    {
        if (const auto state = detail())
            state->d_tpb.notify_msg();
    }

    /// Other blocks send through this, in their own threads.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (d_has_ended && is_pdu(message))
            drop(port, "the stream has ended");
        else
            gr::block::post(port, message);
    }

    /// Not while the block's thread runs.
    void drop_late_pdus()
    {
        const std::lock_guard lock(d_mutex);
        if (!d_has_ended)
            return;
        collect_messages();
        for (const auto& [index, message] : std::exchange(d_messages, {})) {
            if (is_pdu(message))
                drop(d_inboxes[index], "the stream has ended");
            else if (!pmt::is_eof_object(message))
                d_messages.emplace_back(index, message);
        }
        d_waiting.assign(d_waiting.size(), 0);
        d_used_ports.clear();
    }

    /// Each item is a list of ports, and a dictionary of the "payload" and its metadata.
    void publish_pdus(const std::vector<std::pair<std::vector<pmt::pmt_t>, py::dict>>& pdus)
    {
        // The packets of a frame have most of their entries in common, so each is converted once.
        std::vector<std::tuple<py::handle, py::handle, pmt::pmt_t>> last;
        std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> messages;
        const py::str payload("payload");
        for (const auto& [ports, entries] : pdus) {
            last.resize(entries.size());
            auto metadata = pmt::make_dict();
            auto kept = last.begin();
            for (const auto& [key, value] : entries) {
                if (key.equal(payload))
                    continue;
                auto& [last_key, last_value, entry] = *kept++;
                if (!key.is(last_key) || !value.is(last_value))
                    last_key = key, last_value = value,
                    entry = pmt::cons(to_pmt(key), to_pmt(value));
                metadata = pmt::dcons(entry, metadata);
            }
            const auto bytes = entries[payload].cast<std::string_view>();
            const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
            const auto pdu = pmt::cons(metadata, pmt::init_u8vector(bytes.size(), data));
            for (const auto& port : ports)
                messages.emplace_back(port, pdu);
        }
        // In quick succession, so that a receiving block need not be woken for each.
        for (const auto& [port, pdu] : messages)
            message_port_pub(port, pdu);
    }

    void warn(const std::string& text) { d_logger->warn("{:s}", text); }

    std::atomic<bool> running{ false };
    std::atomic<int> room{ 0 };         ///< items that the output buffer can take at a time
    std::atomic<size_t> overflows{ 0 }; ///< messages that came late or found their inbox full
    std::atomic<int> gathers{ 0 };      ///< input items that are worth a short wait
    std::atomic<bool> takes_turns{ true };
    /// The block finishes when one of its first so many inputs has ended and is empty.
    std::atomic<unsigned> essential_inputs{ ~0u };

private:
    using clock = std::chrono::steady_clock;

    static bool is_pdu(const pmt::pmt_t& message)
    {
        return pmt::is_pair(message) && pmt::is_uniform_vector(pmt::cdr(message));
    }

    void drop(const pmt::pmt_t& port, const std::string& reason)
    {
        if (const size_t count = ++overflows; (count & (count - 1)) == 0)
            d_logger->warn("dropped a message on port {:s}: {:s} ({:d} so far)",
                           pmt::symbol_to_string(port), reason, count);
    }

    void collect_messages()
    {
        for (size_t index = 0; index < d_inboxes.size(); ++index)
            while (const auto message = delete_head_nowait(d_inboxes[index]))
                d_messages.emplace_back(index, message);
    }

    /// After start() and unlock() alike, every sender runs again and reports its end anew.
    void forget_senders()
    {
        if (detail()) // it has run before
            while (delete_head_nowait(d_system)) {
            }
        d_senders_done = 0;
        d_connections = SIZE_MAX;
        d_has_ended = false;
    }

    /// A small call costs as much as a large one, so soon after a call the block asks for more
    /// than it needs. The scheduler's timer then brings what has come, however little it is.
    int worthwhile_input(unsigned port)
    {
        constexpr unsigned patience_ms = 2, default_timer_ms = 250;
        if (!gathers)
            return 0;
        const bool waits = clock::now() - d_last_call < std::chrono::milliseconds(patience_ms);
        set_blkd_input_timer_value(waits ? patience_ms : default_timer_ms);
        const int half_buffer = detail()->input(port)->max_possible_items_available() / 2;
        return waits ? std::min<int>(gathers, half_buffer) : 0;
    }

    /// A reader that frees a little at a time would otherwise cost a call into Python for each
    /// piece. Waiting delays nothing, as the reader has three quarters of a buffer to go on with.
    int worthwhile_room() const
    {
        int least = 0;
        for (int port = 0; detail() && port < detail()->noutputs(); ++port) {
            const int quarter = detail()->output(port)->bufsize() / 4;
            least = port == 0 ? quarter : std::min(least, quarter);
        }
        return least;
    }

    const port_group d_inputs, d_outputs;
    std::vector<pmt::pmt_t> d_inboxes;
    std::vector<size_t> d_waiting;
    std::vector<std::pair<size_t, pmt::pmt_t>> d_messages;
    std::set<std::string> d_used_ports;
    const pmt::pmt_t d_system = pmt::intern("system");
    size_t d_senders_done = 0;
    std::atomic<size_t> d_connections{ SIZE_MAX };
    std::atomic<bool> d_has_ended{ false };
    clock::time_point d_last_call;
    std::mutex d_mutex;
    std::atomic<int> d_in_len{ 1 };
    int d_out_len = 1, d_batch = 1;
};

} // namespace
} // namespace gr::blockspread

bool with_python(const std::function<void()>& job)
{
    const std::shared_lock in_use(gr::blockspread::interpreter_mutex);
    if (gr::blockspread::interpreter_is_closing)
        return false;
    const py::gil_scoped_acquire gil;
    job();
    return true;
}

void bind_python_block(py::module_& m)
{
    using gr::blockspread::port_group;
    using block = gr::blockspread::python_block;

    m.def("u8vector_bytes", [](const pmt::pmt_t& vector) {
        size_t size = 0;
        const auto* data = pmt::u8vector_elements(vector, size);
        return py::bytes(reinterpret_cast<const char*>(data), size);
    });

    py::module_::import("atexit").attr("register")(
        py::cpp_function(&gr::blockspread::close_interpreter));

    py::class_<port_group>(m, "Ports")
        .def(py::init<std::string, int, int>(), "type"_a, "fewest"_a, "most"_a);

    py::class_<block, gr::block, gr::basic_block, std::shared_ptr<block>>(m, "PythonBlock")
        .def(py::init([](const std::string& name, const port_group& in, const port_group& out) {
            return gnuradio::make_block_sptr<block>(name, in, out);
        }))
        .def("_set_lengths", &block::set_lengths)
        .def("_tags", &block::tags)
        .def("_add_tag", &block::add_tag)
        .def("_add_inbox", &block::add_inbox, "name"_a, "limit"_a = SIZE_MAX)
        .def("_overflows", [](const block& self) { return self.overflows.load(); })
        .def("_take_messages", &block::take_messages)
        .def("_publish_pdus", &block::publish_pdus)
        .def("_senders_finished", &block::senders_finished)
        .def("_set_connections", &block::set_connections)
        .def("_drop_late_pdus", &block::drop_late_pdus)
        .def("_wake", &block::wake)
        .def("_gather", [](block& self, int items) { self.gathers = items; })
        .def("_warn", &block::warn)
        .def("_output_room", [](const block& self) { return self.room.load(); })
        .def("_is_running", [](const block& self) { return self.running.load(); })
        .def("_set_takes_turns", [](block& self, bool value) { self.takes_turns = value; })
        .def("_set_essential_inputs", [](block& self, unsigned n) { self.essential_inputs = n; })
        .def("_is_connected", [](const block& self) {
            return self.weak_from_this().use_count() > 1; // more than Python's own
        });
}

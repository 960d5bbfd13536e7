// The machine behind UHD's two streamer interfaces.
#pragma once

#include "machine.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>

// Newer UHDs declare this themselves, for the streamers' post_*_action().
namespace uhd::rfnoc
{
struct action_info;
}

namespace virtual_usrp
{

using action = std::shared_ptr<uhd::rfnoc::action_info>;

inline device_time from_uhd(const uhd::time_spec_t& time)
{
    return static_cast<device_time>(time.get_full_secs()) + time.get_frac_secs();
}

inline uhd::time_spec_t to_uhd(device_time time)
{
    const device_time whole = std::floor(time);
    return {static_cast<int64_t>(whole), static_cast<double>(time - whole)};
}

inline bool next_event(machine& radio, uhd::async_metadata_t& metadata, double timeout)
{
    const auto event = radio.next_event(timeout);
    if (!event)
        return false;
    metadata = {};
    metadata.has_time_spec = true;
    metadata.time_spec = to_uhd(event->time);
    metadata.event_code = event->kind == tx_event::late        ? metadata.EVENT_CODE_TIME_ERROR
                          : event->kind == tx_event::underflow ? metadata.EVENT_CODE_UNDERFLOW
                                                               : metadata.EVENT_CODE_BURST_ACK;
    return true;
}

class receiver : public uhd::rx_streamer
{
public:
    receiver(std::shared_ptr<machine> radio, std::vector<size_t> channels)
        : d_radio(std::move(radio)), d_channels(std::move(channels))
    {
    }
    ~receiver() override { d_radio->stop_receiving(); }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return max_step; }
    void post_input_action(const action&, const size_t) {}

    size_t recv(const buffs_type& buffers, const size_t count, uhd::rx_metadata_t& metadata,
                const double timeout, const bool one_packet) override
    {
        std::vector<sample*> outputs;
        for (size_t i = 0; i < buffers.size(); ++i)
            outputs.push_back(static_cast<sample*>(buffers[i]));
        const rx_result result = d_radio->receive(outputs, count, timeout, one_packet);
        metadata.reset();
        metadata.has_time_spec = result.kind == rx_result::data;
        metadata.time_spec = to_uhd(result.time);
        if (result.kind == rx_result::timeout)
            metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
        else if (result.kind == rx_result::overflow)
            metadata.error_code = metadata.ERROR_CODE_OVERFLOW;
        else if (result.kind == rx_result::late_command)
            metadata.error_code = metadata.ERROR_CODE_LATE_COMMAND;
        return result.count;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        if (command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS)
            d_radio->stop_receiving();
        else if (command.stream_mode != command.STREAM_MODE_START_CONTINUOUS)
            throw uhd::not_implemented_error("the virtual USRP only streams continuously");
        else if (command.stream_now)
            d_radio->start_receiving(d_channels, std::nullopt);
        else
            d_radio->start_receiving(d_channels, from_uhd(command.time_spec));
    }

private:
    const std::shared_ptr<machine> d_radio;
    const std::vector<size_t> d_channels;
};

class transmitter : public uhd::tx_streamer
{
public:
    // Only the first channel reaches the air.
    transmitter(std::shared_ptr<machine> radio, size_t channels)
        : d_radio(std::move(radio)), d_channels(channels)
    {
    }

    size_t get_num_channels() const override { return d_channels; }
    size_t get_max_num_samps() const override { return max_step; }
    void post_output_action(const action&, const size_t) {}

    size_t send(const buffs_type& buffers, const size_t count, const uhd::tx_metadata_t& metadata,
                const double timeout) override
    {
        if (metadata.has_time_spec)
            d_time = from_uhd(metadata.time_spec);
        // As in UHD, an empty start of burst lends its time to the next call, and an
        // empty end of burst is sent as one zero.
        if (count == 0 && !metadata.end_of_burst) {
            d_radio->expect_burst();
            return 0;
        }
        const sample zero;
        const size_t sent = d_radio->send(count ? static_cast<const sample*>(buffers[0]) : &zero,
                                          std::max<size_t>(count, 1), d_channels, d_time,
                                          metadata.end_of_burst, timeout);
        d_time.reset();
        return std::min(sent, count);
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        return next_event(*d_radio, metadata, timeout);
    }

private:
    const std::shared_ptr<machine> d_radio;
    const size_t d_channels;
    std::optional<device_time> d_time;
};

} // namespace virtual_usrp

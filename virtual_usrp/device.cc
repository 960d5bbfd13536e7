// The virtual USRP as UHD sees it: two streamers and a property tree.
#include "machine.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>

// Newer UHDs declare this themselves, for the streamers' post_*_action().
namespace uhd::rfnoc
{
struct action_info;
}

namespace virtual_usrp
{
namespace
{

const std::string device_type = "radcom_virtual";
using action = std::shared_ptr<uhd::rfnoc::action_info>;
using names = std::vector<std::string>;

device_time from_uhd(const uhd::time_spec_t& time)
{
    return static_cast<device_time>(time.get_full_secs()) + time.get_frac_secs();
}

uhd::time_spec_t to_uhd(device_time time)
{
    const device_time whole = std::floor(time);
    return {static_cast<int64_t>(whole), static_cast<double>(time - whole)};
}

bool next_event(machine& radio, uhd::async_metadata_t& metadata, double timeout)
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
    size_t get_max_num_samps() const override { return air::max_step; }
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
    size_t get_max_num_samps() const override { return air::max_step; }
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
        const size_t sent =
            d_radio->send(count ? static_cast<const sample*>(buffers[0]) : &zero,
                          std::max<size_t>(count, 1), d_time, metadata.end_of_burst, timeout);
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

class device : public uhd::device
{
public:
    device(const settings& arguments, const std::string& serial)
        : d_radio(std::make_shared<machine>(arguments)), d_settings(arguments),
          d_clock_rate(arguments.master_clock_rate)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("RadCom virtual device");
        d_board = _tree->subtree("/mboards/0");
        add_motherboard(serial);
        for (size_t channel = 0; channel < tx_channels(); ++channel)
            add_channel("tx", channel);
        for (size_t channel = 0; channel < rx_channels; ++channel)
            add_channel("rx", channel);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        return std::make_shared<receiver>(d_radio, claim(arguments, rx_channels, d_receiving));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        return std::make_shared<transmitter>(
            d_radio, claim(arguments, tx_channels(), d_transmitting).size());
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        return next_event(*d_radio, metadata, timeout);
    }

private:
    size_t tx_channels() const { return d_settings.b210 ? 2 : 1; }

    std::vector<size_t> claim(const uhd::stream_args_t& arguments, size_t limit,
                              std::atomic<size_t>& in_use)
    {
        in_use = std::max<size_t>(arguments.channels.size(), 1);
        if (d_settings.b210 && d_receiving + d_transmitting == 3)
            throw uhd::runtime_error("a B210 cannot stream two channels one way and one the other");
        if (d_settings.refuse_stream)
            throw uhd::io_error("the virtual USRP was told to refuse streams");
        if (arguments.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP only streams fc32");
        for (const size_t channel : arguments.channels)
            if (channel >= limit)
                throw uhd::index_error("the virtual USRP has no such channel");
        return arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
    }

    void add_choice(const std::string& path, const names& options)
    {
        d_board->create<names>(path + "/options").set(options);
        d_board->create<std::string>(path + "/value")
            .set_coercer([=](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error(path + " cannot be " + value);
                return value;
            })
            .set(options.front());
    }

    uhd::property<double>& add_number(const std::string& path, uhd::meta_range_t range)
    {
        d_board->create<uhd::meta_range_t>(path + "/range").set(range);
        return d_board->create<double>(path + "/value")
            .set_coercer([=](double value) { return range.clip(value); })
            .set(range.clip(0));
    }

    void add_lock_sensor(const std::string& path)
    {
        d_board->create<uhd::sensor_value_t>(path).set(
            uhd::sensor_value_t("lock", true, "locked", "unlocked"));
    }

    void add_motherboard(const std::string& serial)
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        eeprom["name"] = "virtual";
        d_board->create<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
        d_board->create<std::string>("name").set(d_settings.b210 ? "B210 (virtual)"
                                                                 : "virtual USRP");
        d_board->create<double>("tick_rate").set_publisher([this] { return d_clock_rate; });
        add_lock_sensor("sensors/ref_locked");
        add_choice("clock_source", {"internal", "external", "gpsdo"});
        add_choice("time_source", {"internal", "none", "external", "gpsdo"});
        d_board->create<uhd::time_spec_t>("time/cmd");
        d_board->create<uhd::time_spec_t>("time/now")
            .set_publisher([this] { return to_uhd(d_radio->time()); })
            .add_coerced_subscriber(
                [this](const auto& time) { d_radio->set_time(from_uhd(time)); });
        d_board->create<uhd::time_spec_t>("time/pps")
            .set_publisher([this] { return to_uhd(d_radio->last_pps()); })
            .add_coerced_subscriber(
                [this](const auto& time) { d_radio->set_time_at_next_pps(from_uhd(time)); });
        d_board->create<uhd::usrp::subdev_spec_t>("rx_subdev_spec").set({"A:0 A:1"});
        d_board->create<uhd::usrp::subdev_spec_t>("tx_subdev_spec")
            .set({d_settings.b210 ? "A:0 A:1" : "A:0"});
        for (const std::string side : {"rx", "tx"}) {
            d_board->create<std::string>(side + "_codecs/A/name").set("virtual");
            d_board->create<int>(side + "_codecs/A/gains");
            d_board->create<uhd::usrp::dboard_eeprom_t>("dboards/A/" + side + "_eeprom").set({});
        }
    }

    void add_channel(const std::string& side, size_t channel)
    {
        const bool tx = side == "tx";
        const std::string index = std::to_string(channel);
        const std::string dsp = side + "_dsps/" + index;
        const std::string front = "dboards/A/" + side + "_frontends/" + index;

        // Like an N210, it grants whole divisions of the master clock; one for both sides.
        const uhd::meta_range_t rates(d_clock_rate / 1024, d_clock_rate);
        d_board->create<uhd::meta_range_t>(dsp + "/rate/range").set(rates);
        d_board->create<double>(dsp + "/rate/value")
            .set_publisher([this] { return d_radio->front().rate; })
            .add_coerced_subscriber([this, rates](double rate) {
                const double division = std::round(d_clock_rate / rates.clip(rate));
                d_radio->retune([&](tuning& t) { t.rate = d_clock_rate / division; });
            });

        d_board->create<std::string>(front + "/name").set("virtual " + side);
        d_board->create<std::string>(front + "/connection").set("IQ");
        d_board->create<bool>(front + "/use_lo_offset").set(false);
        add_lock_sensor(front + "/sensors/lo_locked");
        add_choice(front + "/antenna", tx ? names{"TX/RX"} : names{"RX2", "TX/RX"});
        add_number(front + "/bandwidth", {200e3, d_clock_rate}).set(d_clock_rate);
        // Setting the second transmitter changes nothing that is heard.
        const auto retune = [this, heard = !tx || channel == 0](const auto& change) {
            if (heard)
                d_radio->retune(change);
        };
        add_number(front + "/gains/PGA", {0, 30, 0.5})
            .add_coerced_subscriber([retune, tx, channel](double gain) {
                retune([&](tuning& t) { (tx ? t.tx_gain_db : t.rx_gain_db[channel]) = gain; });
            });

        auto& oscillator = add_number(front + "/freq", {70e6, 6e9}).set(1e9);
        auto& shift = add_number(dsp + "/freq", {-d_clock_rate / 2, d_clock_rate / 2});
        // UHD sets the shift last whenever it tunes.
        shift.add_coerced_subscriber([retune, tx, channel, &oscillator](double hertz) {
            const double frequency = oscillator.get() + (tx ? hertz : -hertz);
            retune([&](tuning& t) { (tx ? t.tx_freq : t.rx_freq[channel]) = frequency; });
        });
    }

    const std::shared_ptr<machine> d_radio;
    const settings d_settings;
    const double d_clock_rate;
    std::atomic<size_t> d_receiving{0}, d_transmitting{0};
    uhd::property_tree::sptr d_board;
};

// It answers only to its own type, so it is never opened in place of a real radio.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != device_type)
        return {};
    uhd::device_addr_t address;
    address["type"] = device_type;
    address["serial"] = hint.get("serial", "0");
    return {address};
}

uhd::device::sptr make(const uhd::device_addr_t& address)
{
    std::map<std::string, std::string> arguments;
    for (const std::string& key : address.keys())
        arguments[key] = address[key];
    return std::make_shared<device>(settings(arguments), address["serial"]);
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(&find, &make, uhd::device::USRP);
}

} // namespace virtual_usrp

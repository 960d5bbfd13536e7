// The virtual USRP as UHD sees it: a property tree, and a maker of streamers.
#include "clocking.h"
#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace virtual_usrp
{
namespace
{

const std::string device_type = "radcom_virtual";
using names = std::vector<std::string>;

template <typename Streamer>
size_t channels_of(const std::weak_ptr<Streamer>& streamer)
{
    const auto alive = streamer.lock();
    return alive ? alive->get_num_channels() : 0;
}

class device : public uhd::device
{
public:
    explicit device(const settings& arguments)
        : d_radio(std::make_shared<machine>(arguments)), d_settings(arguments),
          d_clocking(*d_radio, arguments)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("RadCom virtual device");
        for (size_t board = 0; board < d_settings.boards; ++board) {
            d_board = _tree->subtree("/mboards/" + std::to_string(board));
            add_motherboard(arguments.serial, d_references[board]);
            add_clock();
            add_side("tx", board, tx_channels() / d_settings.boards);
            add_side("rx", board, d_settings.rx_channels / d_settings.boards);
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        const std::scoped_lock held(d_mutex);
        const auto made = std::make_shared<receiver>(
            d_radio, claim(arguments, d_settings.rx_channels, channels_of(d_transmitter)));
        d_receiver = made;
        switch_chains();
        return made;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        const std::scoped_lock held(d_mutex);
        const auto channels = claim(arguments, tx_channels(), channels_of(d_receiver));
        d_radio->retune([&](tuning& t) { t.tx_channel = channels.front(); });
        const auto made = std::make_shared<transmitter>(d_radio, channels.size());
        d_transmitter = made;
        switch_chains();
        return made;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        return next_event(*d_radio, metadata, timeout);
    }

private:
    struct references {
        bool shared_clock = false, shared_pulse = false;
        bool time_set_at_pulse = false;
        bool commands_timed = false;

        bool in_step() const { return shared_clock && shared_pulse && time_set_at_pulse; }
    };

    size_t tx_channels() const { return d_settings.two_transmitters ? 2 : d_settings.boards; }
    size_t board_of(size_t rx_channel) const
    {
        return rx_channel * d_settings.boards / d_settings.rx_channels;
    }
    size_t streamed_channels() const
    {
        return std::max(channels_of(d_receiver), channels_of(d_transmitter));
    }

    std::vector<size_t> claim(const uhd::stream_args_t& arguments, size_t limit, size_t other_way)
    {
        const auto channels =
            arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
        if (d_settings.two_transmitters && channels.size() + other_way == 3)
            throw uhd::runtime_error("a B210 cannot stream two channels one way and one the other");
        if (d_settings.refuse_stream)
            throw uhd::io_error("the virtual USRP was told to refuse streams");
        if (arguments.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP only streams fc32");
        if (*std::max_element(channels.begin(), channels.end()) >= limit)
            throw uhd::index_error("the virtual USRP has no such channel");
        const bool spans_boards = board_of(channels.front()) != board_of(channels.back());
        if (spans_boards && !(d_references[0].in_step() && d_references[1].in_step()))
            throw uhd::runtime_error("the virtual USRP's boards do not share their clock and time");
        d_clocking.make_room_for(channels.size());
        return channels;
    }

    // With each new streamer a B210 calibrates its transmitter, if that is on, and UHD does not
    // start the receiver's IQ tracking again afterwards.
    void switch_chains()
    {
        if (!d_settings.b210 || d_transmitter.expired())
            return;
        d_radio->halt_for_calibration();
        setter(&chain::iq_tracking_stopped, false, 0, true)(true);
    }

    void tune_receiver(size_t channel, double hertz)
    {
        // A B210 calibrates its receiver again after a step of more than 100 MHz.
        if (d_settings.b210 && std::abs(hertz - chain_of(false, channel).oscillator) > 100e6) {
            setter(&chain::dc_calibrated, false, channel, true)(!d_receiver.expired());
            setter(&chain::iq_tracking_stopped, false, channel, true)(false);
        }
        // The synthesizer of a second board needs a timed tuning to come up in the first's phase.
        if (board_of(channel) > 0) {
            const bool timed = d_references[0].commands_timed && d_references[1].commands_timed;
            setter(&chain::cycles, false, channel)(timed ? 0.0 : 0.29);
        }
        setter(&chain::oscillator, false, channel, true)(hertz);
    }

    uhd::property<std::string>& add_choice(const std::string& path, const names& options)
    {
        d_board->create<names>(path + "/options").set(options);
        return d_board->create<std::string>(path + "/value")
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

    void add_motherboard(const std::string& serial, references& state)
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        eeprom["name"] = "virtual";
        d_board->create<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
        d_board->create<std::string>("name").set(d_settings.two_transmitters ? "B210 (virtual)"
                                                                             : "virtual USRP");
        add_lock_sensor("sensors/ref_locked");
        add_choice("clock_source", {"internal", "external", "gpsdo"})
            .add_coerced_subscriber(
                [&state](const std::string& source) { state.shared_clock = source != "internal"; });
        add_choice("time_source", {"internal", "none", "external", "gpsdo"})
            .add_coerced_subscriber([&state](const std::string& source) {
                state.shared_pulse = source == "external" || source == "gpsdo";
            });
        d_board->create<uhd::time_spec_t>("time/cmd")
            .add_coerced_subscriber([&state](const auto& time) {
                state.commands_timed = time != uhd::time_spec_t(0.0);
            });
        d_board->create<uhd::time_spec_t>("time/now")
            .set_publisher([this] { return to_uhd(d_radio->time()); })
            .add_coerced_subscriber(
                [this](const auto& time) { d_radio->set_time(from_uhd(time)); });
        d_board->create<uhd::time_spec_t>("time/pps")
            .set_publisher([this] { return to_uhd(d_radio->last_pps()); })
            .add_coerced_subscriber([this, &state](const auto& time) {
                state.time_set_at_pulse = true;
                d_radio->set_time_at_next_pps(from_uhd(time));
            });
    }

    void add_clock()
    {
        auto& clock = d_board->create<double>("tick_rate").set_publisher([this] {
            return d_radio->front().clock;
        });
        if (!d_settings.b210)
            return;
        clock.add_coerced_subscriber(
            [this](double hertz) { d_clocking.set_clock(hertz, streamed_channels()); });
        d_board->create<bool>("auto_tick_rate")
            .set(d_settings.automatic_clock)
            .add_coerced_subscriber([this](bool on) { d_clocking.set_automatic(on); });
    }

    void add_side(const std::string& side, size_t board, size_t channels)
    {
        d_board->create<std::string>(side + "_codecs/A/name").set("virtual");
        d_board->create<int>(side + "_codecs/A/gains");
        d_board->create<uhd::usrp::dboard_eeprom_t>("dboards/A/" + side + "_eeprom").set({});
        uhd::usrp::subdev_spec_t subdevices;
        for (size_t local = 0; local < channels; ++local) {
            const size_t channel = board * channels + local;
            const std::string name(1, static_cast<char>((d_settings.b210 ? 'A' : '0') + local));
            subdevices.push_back({"A", name});
            add_dsp(side + "_dsps/" + std::to_string(local), side == "tx", channel);
            add_front_end("dboards/A/" + side + "_frontends/" + name, side == "tx", channel);
        }
        d_board->create<uhd::usrp::subdev_spec_t>(side + "_subdev_spec").set(subdevices);
    }

    chain chain_of(bool tx, size_t channel) const
    {
        const tuning front = d_radio->front();
        return tx ? front.tx[channel] : front.rx[channel];
    }

    // A subscriber that writes one setting of a channel, or of all that `share` it in a B210.
    template <typename Value>
    std::function<void(Value)> setter(Value chain::* setting, bool tx, size_t channel,
                                      bool share = false)
    {
        const bool all = share && d_settings.b210;
        return [=](Value value) {
            d_radio->retune([&](tuning& t) {
                chain* const side = tx ? t.tx.data() : t.rx.data();
                for (size_t k = all ? 0 : channel; k <= (all ? 1 : channel); ++k)
                    side[k].*setting = value;
            });
        };
    }

    void add_dsp(const std::string& path, bool tx, size_t channel)
    {
        // There is one rate, for both directions.
        d_board->create<uhd::meta_range_t>(path + "/rate/range").set_publisher([this] {
            return uhd::meta_range_t(d_clocking.lowest_rate(), d_radio->front().clock);
        });
        d_board->create<double>(path + "/rate/value")
            .set_publisher([this] { return d_radio->front().rate; })
            .add_coerced_subscriber(
                [this](double rate) { d_clocking.set_rate(rate, streamed_channels()); });

        // UHD counts a receiver's shift from the carrier to the oscillator.
        const double sign = tx ? 1 : -1;
        d_board->create<uhd::meta_range_t>(path + "/freq/range").set_publisher([this] {
            const double half = d_radio->front().clock / 2;
            return uhd::meta_range_t(-half, half);
        });
        d_board->create<double>(path + "/freq/value")
            .set_publisher([=] { return sign * chain_of(tx, channel).shift; })
            .add_coerced_subscriber([=](double hertz) {
                setter(&chain::shift, tx, channel)(d_clocking.possible_shift(sign * hertz));
            });
    }

    void add_front_end(const std::string& path, bool tx, size_t channel)
    {
        const bool b210 = d_settings.b210;
        d_board->create<std::string>(path + "/name").set(tx ? "virtual tx" : "virtual rx");
        d_board->create<std::string>(path + "/connection").set("IQ");
        d_board->create<bool>(path + "/use_lo_offset").set(false);
        add_lock_sensor(path + "/sensors/lo_locked");
        add_choice(path + "/antenna", tx ? names{"TX/RX"} : names{"RX2", "TX/RX"});

        const double widest = b210 ? 56e6 : d_settings.master_clock_rate;
        add_number(path + "/bandwidth", {200e3, widest})
            .add_coerced_subscriber(setter(&chain::bandwidth, tx, channel, true))
            .set(widest);
        const uhd::meta_range_t gains = !b210 ? uhd::meta_range_t(0, 30, 0.5)
                                        : tx  ? uhd::meta_range_t(0, 89.75, 0.25)
                                              : uhd::meta_range_t(0, 76, 1);
        add_number(path + "/gains/PGA", gains)
            .add_coerced_subscriber(setter(&chain::gain_db, tx, channel));
        add_number(path + "/freq", {b210 ? 50e6 : 70e6, 6e9})
            .add_coerced_subscriber([=](double hertz) {
                if (tx)
                    setter(&chain::oscillator, tx, channel, true)(hertz);
                else
                    tune_receiver(channel, hertz);
            })
            .set_publisher([=] { return chain_of(tx, channel).oscillator; });
        if (!b210 || tx)
            return;
        d_board->create<bool>(path + "/dc_offset/enable")
            .set(true)
            .add_coerced_subscriber(setter(&chain::dc_tracking, tx, channel, true));
        d_board->create<bool>(path + "/iq_balance/enable")
            .set(true)
            .add_coerced_subscriber(setter(&chain::iq_tracking, tx, channel, true))
            .add_coerced_subscriber(
                [=](bool) { setter(&chain::iq_tracking_stopped, tx, channel, true)(false); });
    }

    const std::shared_ptr<machine> d_radio;
    const settings d_settings;
    clocking d_clocking;
    std::mutex d_mutex; // GNU Radio makes the two streamers in two threads
    std::weak_ptr<uhd::rx_streamer> d_receiver;
    std::weak_ptr<uhd::tx_streamer> d_transmitter;
    std::array<references, 2> d_references;
    uhd::property_tree::sptr d_board; // the one being described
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
    return std::make_shared<device>(settings(arguments));
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(&find, &make, uhd::device::USRP);
}

} // namespace virtual_usrp

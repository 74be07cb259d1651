// A SoapySDR driver for tests. It plays a file or a tone, and writes what it is told into
// radio.log, and what it transmits into sent0.bin and sent1.bin.
//
// FAKE_RADIOS lists the radios as driver:serial, with commas.
// A radio's arguments:
//   folder=F     where its files go, if not in the current one
//   play=F       16-bit I/Q of full scale 2048, repeated; else a tone at 1/16 of the rate
//   pose=K       its driver key; HackRF also makes it 8-bit, and send only whole buffers
//   overruns=N;M loses 100 samples after it has given N, and M
//   abrupt=1     says so with END_ABRUPT in place of OVERFLOW
//   underruns=N  reports one after it has taken N
//   timeouts=1   times out on every other call
//   pause=N      gives nothing after N samples, until it is retuned
//   unplug=N     throws after N samples
//   mute=N       times out for good after N samples
//   paced=1      keeps to its sample rate
//   clock=0      has no clock; otherwise that stands at 5 s
//   duplex=1     counts what it takes apart from what it gives
//   needs=N      finds a time late unless it is N samples after the last that it gave
//   channels=N   1, unless 2; transmits=0 leaves it none to transmit
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <stdexcept>
#include <unistd.h>

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using std::string;
using Names = std::vector<string>;

static const size_t MTU = 1000, LOST = 100;
static const long long NOW = 5000000000;

static Names split(string text, char separator) {
    Names parts;
    for (size_t end; !text.empty(); text.erase(0, end + 1)) {
        end = std::min(text.find(separator), text.size());
        parts.push_back(text.substr(0, end));
    }
    return parts;
}

static void append(const string &path, const void *bytes, size_t length) {
    if (FILE *file = fopen(path.c_str(), "ab")) {
        fwrite(bytes, 1, length, file);
        fclose(file);
    }
}

class Fake : public SoapySDR::Device {
    mutable Kwargs args, texts;
    mutable std::map<string, double> numbers;
    std::vector<short> tape;
    std::vector<size_t> overruns;
    string format, held;
    size_t channels = 1, moved = 0, taken = 0, lost = 0, calls = 0;
    bool paused = false, underrun = false;

    size_t option(const char *key, size_t usual = -1) const {
        return args[key].empty() ? usual : std::stoul(args[key]);
    }
    bool hackrf() const { return args["pose"] == "HackRF"; }
    double &number(const string &name, size_t channel) const {
        return numbers[name + std::to_string(channel)];
    }
    void log(const char *pattern, ...) const {
        char line[512];
        va_list rest;
        va_start(rest, pattern);
        vsnprintf(line, sizeof line, pattern, rest);
        va_end(rest);
        string text = string(line) + "\n";
        append(args["folder"] + "radio.log", text.data(), text.size());
    }
    void set(const string &name, size_t channel, double value) {
        number(name, channel) = value;
        log("%s %zu %.12g", name.c_str(), channel, value);
    }
    // How many of `wanted` samples move before the next trouble. 0 is a timeout.
    size_t allowed(size_t wanted, size_t moved) {
        if (moved == option("unplug")) throw std::runtime_error("the device is gone");
        if (option("timeouts", 0) && calls++ % 2) return 0;
        for (size_t limit : {option("unplug"), option("mute"), paused ? option("pause") : -1, moved + MTU})
            wanted = std::min(wanted, limit - moved);
        if (option("paced", 0)) usleep(wanted * 1e6 / number("rate", 0));
        return wanted;
    }

public:
    Fake(const Kwargs &given) : args(given) {
        if (!args["folder"].empty()) args["folder"] += "/";
        if (FILE *file = fopen(args["play"].c_str(), "rb")) {
            short part[4096];
            while (size_t count = fread(part, 2, 4096, file)) tape.insert(tape.end(), part, part + count);
            fclose(file);
        }
        for (int n = 0; n < 16 && args["play"].empty(); n++)
            for (double part : {cos(M_PI * n / 8), sin(M_PI * n / 8)}) tape.push_back(lrint(1024 * part));
        number("rate", 0) = number("rate", 1) = 1e6;
        log("open %s", args["serial"].c_str());
    }
    ~Fake() { log("close"); }

    string getDriverKey() const { return args["pose"].empty() ? "fake" : args["pose"]; }
    size_t getNumChannels(int way) const {
        return way == SOAPY_SDR_TX && !option("transmits", 1) ? 0 : option("channels", 1);
    }
    bool hasHardwareTime(const string &what) const { return what.empty() && option("clock", 1); }
    long long getHardwareTime(const string &) const { return NOW; }

    RangeList getSampleRateRange(int, size_t) const { return {Range(225e3, 300e3), Range(900e3, 40e6)}; }
    void setSampleRate(int, size_t channel, double rate) { set("rate", channel, 1e3 * round(rate / 1e3)); }
    double getSampleRate(int, size_t channel) const { return number("rate", channel); }
    RangeList getBandwidthRange(int, size_t) const { return {Range(1e6, 1e6), Range(2.5e6, 2.5e6), Range(20e6, 20e6)}; }
    void setBandwidth(int, size_t channel, double width) { set("bandwidth", channel, width); }
    double getBandwidth(int, size_t channel) const { return number("bandwidth", channel); }

    Names listFrequencies(int, size_t) const { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const string &) const { return {Range(24e6, 6e9)}; }
    void setFrequency(int, size_t channel, const string &, double hertz, const Kwargs &how) {
        if (how.count("mode")) log("mode %zu %s", channel, how.at("mode").c_str());
        set("frequency", channel, hertz);
        paused = false;
    }
    double getFrequency(int, size_t channel, const string &) const { return number("frequency", channel); }
    bool hasFrequencyCorrection(int, size_t) const { return true; }
    void setFrequencyCorrection(int, size_t channel, double ppm) { set("ppm", channel, ppm); }
    double getFrequencyCorrection(int, size_t channel) const { return number("ppm", channel); }

    Names listGains(int, size_t) const { return {"LNA", "TUNER"}; }
    Range getGainRange(int, size_t, const string &name) const { return Range(0, name == "LNA" ? 16 : 34, 1); }
    void setGain(int, size_t channel, const string &name, double gain) { set(name, channel, gain); }
    double getGain(int, size_t channel, const string &name) const { return number(name, channel); }
    bool hasGainMode(int way, size_t) const { return way == SOAPY_SDR_RX; }
    void setGainMode(int, size_t channel, bool on) { set("agc", channel, on); }
    bool getGainMode(int, size_t channel) const { return number("agc", channel); }
    bool hasDCOffsetMode(int, size_t) const { return true; }
    void setDCOffsetMode(int, size_t channel, bool on) { set("dc", channel, on); }
    bool getDCOffsetMode(int, size_t channel) const { return number("dc", channel); }
    bool hasDCOffset(int, size_t) const { return true; }
    void setDCOffset(int, size_t channel, const std::complex<double> &offset) {
        set("dc_i", channel, offset.real());
        set("dc_q", channel, offset.imag());
    }
    std::complex<double> getDCOffset(int, size_t channel) const {
        return {number("dc_i", channel), number("dc_q", channel)};
    }

    Names listAntennas(int, size_t) const { return {"A", "B", "broken"}; }
    void setAntenna(int, size_t channel, const string &name) {
        if (name == "broken") throw std::runtime_error("the switch is stuck");
        log("antenna %zu %s", channel, (texts["antenna"] = name).c_str());
    }
    string getAntenna(int, size_t) const { return texts["antenna"]; }
    SoapySDR::ArgInfoList getSettingInfo() const {
        SoapySDR::ArgInfo info;
        info.key = "biastee", info.value = "false", info.type = info.BOOL;
        return {info};
    }
    void writeSetting(const string &key, const string &value) {
        log("%s %s", key.c_str(), (texts[key] = value).c_str());
    }
    string readSetting(const string &key) const { return texts[key]; }

    Names getStreamFormats(int, size_t) const { return {"CF32", "CS16", "CS8"}; }
    string getNativeStreamFormat(int, size_t, double &scale) const {
        scale = hackrf() ? 128 : 2048;
        return hackrf() ? "CS8" : "CS16";
    }
    Stream *setupStream(int, const string &type, const std::vector<size_t> &used, const Kwargs &how) {
        format = type, channels = used.size(), moved = lost = 0, paused = true;
        overruns.clear();
        for (auto &at : split(args["overruns"], ';')) overruns.push_back(std::stoul(at));
        log("stream %s %zu%s", type.c_str(), channels, how.count("buffers") ? " buffers" : "");
        return (Stream *)this;
    }
    size_t getStreamMTU(Stream *) const { return MTU; }
    int activateStream(Stream *, int, long long, size_t) { return log("start"), 0; }
    int deactivateStream(Stream *, int, long long) { return log("stop"), 0; }
    void closeStream(Stream *) {}

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &time, long) {
        auto lose = [&] { overruns.erase(overruns.begin()), lost += LOST, log("lost"); };
        if (!overruns.empty() && overruns[0] == moved) return lose(), SOAPY_SDR_OVERFLOW;
        if (!(count = allowed(overruns.empty() ? count : std::min(count, overruns[0] - moved), moved)))
            return SOAPY_SDR_TIMEOUT;
        bool floats = format == "CF32", shorts = format == "CS16", bytes = hackrf();
        for (size_t channel = 0; channel < channels; channel++)
            for (size_t n = 0; n < 2 * count; n++) {
                int value = tape[(2 * (moved + lost) + n) % tape.size()] * (channel ? -1 : 1);
                if (floats) ((float *)buffers[channel])[n] = bytes ? value / 16 / 127.0 : value / 2048.0;
                else if (shorts) ((short *)buffers[channel])[n] = value;
                else ((signed char *)buffers[channel])[n] = value / 16;
            }
        flags = option("clock", 1) ? SOAPY_SDR_HAS_TIME : 0;
        time = NOW + llrint((moved + lost) * 1e9 / number("rate", 0));
        moved += count;
        if (option("abrupt", 0) && !overruns.empty() && overruns[0] == moved)
            lose(), flags |= SOAPY_SDR_END_ABRUPT;
        return count;
    }

    int writeStream(Stream *, const void *const *buffers, size_t offered, int &flags, long long time, long) {
        long long soonest = option("needs", 0) ? (moved + option("needs")) * 1e9 / number("rate", 0) : 0;
        size_t &moved = option("duplex", 0) ? taken : this->moved;
        if (flags & SOAPY_SDR_HAS_TIME && time < NOW + soonest) return SOAPY_SDR_TIME_ERROR;
        // Never a whole buffer, as a busy radio would not take one.
        size_t count = allowed(std::min<size_t>(offered, 700), moved);
        if (offered && !count) return SOAPY_SDR_TIMEOUT;
        if (flags & SOAPY_SDR_HAS_TIME) log("time %zu %lld", moved, time);
        size_t size = format == "CF32" ? 8 : format == "CS16" ? 4 : 2;
        if (hackrf()) {
            held.append((const char *)buffers[0], count * size);
            size_t whole = held.size() / (MTU * size) * MTU * size;
            append(args["folder"] + "sent0.bin", held.data(), whole);
            held.erase(0, whole);
        }
        for (size_t channel = 0; channel < channels && !hackrf(); channel++)
            append(args["folder"] + "sent" + std::to_string(channel) + ".bin", buffers[channel], count * size);
        underrun |= moved < option("underruns") && option("underruns") <= moved + count;
        moved += count;
        if (flags & SOAPY_SDR_END_BURST && count == offered) log("end %zu", moved);
        return count;
    }

    int readStreamStatus(Stream *, size_t &, int &, long long &, long) {
        return underrun ? (underrun = false, SOAPY_SDR_UNDERFLOW) : SOAPY_SDR_TIMEOUT;
    }
};

static SoapySDR::KwargsList find(const string &driver, const Kwargs &wanted) {
    // This one stands for the drivers that search the network.
    if (driver == "remote") append("searched", "", 0);
    SoapySDR::KwargsList found;
    for (auto &radio : split(getenv("FAKE_RADIOS") ?: "", ',')) {
        Names parts = split(radio, ':');
        if (parts[0] != driver || (wanted.count("serial") && wanted.at("serial") != parts[1])) continue;
        // With all that was asked for in it, two tests never share one open radio.
        found.push_back(wanted);
        found.back()["serial"] = parts[1];
        found.back()["label"] = "Fake " + parts[1];
    }
    return found;
}

#define DRIVER(name)                                                                          \
    static SoapySDR::Registry name##_driver(                                                  \
        #name, [](const Kwargs &wanted) { return find(#name, wanted); },                      \
        [](const Kwargs &args) -> SoapySDR::Device * { return new Fake(args); }, SOAPY_SDR_ABI_VERSION)
DRIVER(fake);
DRIVER(rtlsdr);
DRIVER(remote);
DRIVER(audio);

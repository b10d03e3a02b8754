// What a scenario says of the radios, and the signal levels that follow from it.
#pragma once

#include <ns3/wifi-standards.h>

#include <cstdint>
#include <sstream>
#include <string>

#include "pipe.h"

namespace castor {

constexpr double kTransmitDbm = 16.0206;  // ns-3's default, 40 mW
constexpr double kNoiseDbm = -94;         // 20 MHz, with ns-3's noise figure of 7 dB

// The fields are read from the pipe, in this order.
struct Setup {
    uint64_t seed = Read<uint64_t>();
    uint32_t nodes = Read<uint32_t>();
    uint32_t channels = Read<uint32_t>();
    uint32_t attempts = Read<uint32_t>();
    char standard = Read<char>();
    bool on_plane = Read<bool>();
    double rate = Read<double>();  // Mbit/s, or 0 for rate control
    double broadcast_rate = Read<double>();
    double range = Read<double>();  // metres
    double exponent = Read<double>();
    double sense_db = Read<double>();
    double fading = Read<double>();  // Nakagami's m, or 0 for none
};

inline ns3::WifiStandard StandardOf(const Setup& setup) {
    switch (setup.standard) {
        case 'b':
            return ns3::WIFI_STANDARD_80211b;
        case 'g':
            return ns3::WIFI_STANDARD_80211g;
        default:
            return ns3::WIFI_STANDARD_80211n;
    }
}

// EdgeDbm is the mean signal at the end of the range. A radio with a fixed rate ignores weaker ones, at
// a level where all its rates still work. One with rate control hears down to the noise, and slows down.
inline double EdgeDbm(const Setup& setup) { return setup.rate > 0 ? -82 : kNoiseDbm; }

// ModeName returns ns-3's name for a rate of 802.11b or g, in Mbit/s.
inline std::string ModeName(double rate) {
    if (rate == 5.5) {
        return "DsssRate5_5Mbps";
    }
    std::ostringstream name;
    name << (rate <= 2 || rate == 11 ? "Dsss" : "ErpOfdm") << "Rate" << rate << "Mbps";
    return name.str();
}

}  // namespace castor

// The pipe to castorlab: commands come on standard input, and reports go to standard output.
// ../messages.go is the other end, and says what each message holds.
#pragma once

#include <ns3/nstime.h>
#include <ns3/packet.h>
#include <ns3/simulator.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <type_traits>
#include <vector>

namespace castor {

constexpr uint32_t kVersion = 2;

enum class Command : uint8_t {
    kAdvance = 1,
    kPlace,
    kLink,
    kExit,
    kAirtimes,
    kSend,
    kEavesdrop,
    kRush,
    kBroadcastSlowly,
    kJam,
    kStartRouter,
    kAddPort,
    kRouterFrame,
    kRouterPacket,
    kDownload,
    kEndPacket,
};

enum class Report : uint8_t {
    kReached = 1,
    kAirtime,
    kTransmitted,
    kReceived,
    kFinished,
    kRouterFrame,
    kRouterPacket,
    kEndPacket,
    kDownloaded,
};

// Numbers are in the machine's own byte order, as both programs run on it.
template <typename T>
T Read() {
    static_assert(std::is_trivially_copyable_v<T>);
    T value;
    if (std::fread(&value, sizeof value, 1, stdin) != 1) {
        std::_Exit(0);  // castorlab has ended the run, and ns-3 has nothing to save
    }
    return value;
}

template <>
inline ns3::Time Read() {
    return ns3::NanoSeconds(Read<int64_t>());
}

template <>
inline ns3::Ptr<ns3::Packet> Read() {
    std::vector<uint8_t> bytes(Read<uint32_t>());
    if (std::fread(bytes.data(), 1, bytes.size(), stdin) != bytes.size()) {
        std::_Exit(0);
    }
    return ns3::Create<ns3::Packet>(bytes.data(), bytes.size());
}

template <typename T>
void Write(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::fwrite(&value, sizeof value, 1, stdout);
}

inline void Write(const ns3::Time& time) { Write(time.GetNanoSeconds()); }

inline void Write(const ns3::Ptr<const ns3::Packet>& packet) {
    std::vector<uint8_t> bytes(packet->GetSize());
    Write(packet->CopyData(bytes.data(), bytes.size()));
    std::fwrite(bytes.data(), 1, bytes.size(), stdout);
}

// Lockstep keeps ns-3's clock with castorlab's. ns-3 runs until the time that castorlab asks for, or until
// it has something to report. Then castorlab has the turn, and its commands take effect at that instant.
class Lockstep {
  public:
    explicit Lockstep(std::function<void(Command)> obey) : obey_(std::move(obey)) {}

    void Run() {
        Advance();
        ns3::Simulator::Run();
    }

    template <typename... Fields>
    void Tell(Report report, const Fields&... fields) {
        Write(report);
        (Write(fields), ...);
        if (!turn_due_) {
            turn_due_ = true;
            // Cancel would leave the event in the queue until its time.
            ns3::Simulator::Remove(turn_);
            turn_ = ns3::Simulator::ScheduleNow(&Lockstep::GiveTurn, this);
        }
    }

  private:
    void GiveTurn() {
        Write(Report::kReached);
        Write(ns3::Simulator::Now());
        std::fflush(stdout);
        turn_due_ = false;
        Advance();
    }

    // Advance obeys commands, up to the one that says how far to run.
    void Advance() {
        for (auto command = Read<Command>(); command != Command::kAdvance; command = Read<Command>()) {
            obey_(command);
        }
        const auto until = Read<ns3::Time>();
        if (!turn_due_) {
            turn_ = ns3::Simulator::Schedule(until - ns3::Simulator::Now(), &Lockstep::GiveTurn, this);
        }
    }

    std::function<void(Command)> obey_;
    ns3::EventId turn_;
    bool turn_due_ = false;
};

}  // namespace castor

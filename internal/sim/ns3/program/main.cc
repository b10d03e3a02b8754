// castorlab-ns3 simulates radios, TCP, OLSR and AODV for one run of `castorlab sim --engine ns3`.
// Everything else is castorlab's: the nodes' cores, movement, traffic, drivers, attackers and results.
#include <ns3/rng-seed-manager.h>
#include <unistd.h>

#include <deque>
#include <iostream>
#include <memory>

#include "air.h"
#include "airtime.h"
#include "download.h"
#include "pipe.h"
#include "router.h"
#include "setup.h"
#include "terrain.h"

namespace castor {
namespace {

using Packet = ns3::Ptr<ns3::Packet>;

// World carries out castorlab's commands. Each of its methods reads one command's fields.
class World {
  public:
    World() {
        ns3::RngSeedManager::SetRun(setup_.seed);
        nodes_.Create(setup_.nodes);
        for (uint32_t node = 0; node < setup_.nodes; node++) {
            nodes_.Get(node)->AggregateObject(PlaceAt(0, 0));
        }
        plane_ = ns3::CreateObject<Plane>(setup_);
        topology_ = ns3::CreateObject<Topology>();
        using Terrain = ns3::Ptr<ns3::PropagationLossModel>;
        for (uint32_t channel = 0; channel < setup_.channels; channel++) {
            airs_.emplace_back(lockstep_, setup_, channel, nodes_,
                               setup_.on_plane ? Terrain(plane_) : Terrain(topology_));
        }
    }

    void Run() { lockstep_.Run(); }

  private:
    void Obey(Command command) {
        switch (command) {
            case Command::kPlace:
                return MoveNode();
            case Command::kLink:
                return AddLink();
            case Command::kExit:
                return plane_->AddExit(ReadPlace());
            case Command::kAirtimes:
                return TellAirtimes();
            case Command::kSend:
            case Command::kEavesdrop:
            case Command::kRush:
            case Command::kBroadcastSlowly:
            case Command::kJam:
                return CommandRadio(command, Read<Radio>());
            case Command::kStartRouter:
                return StartRouter();
            case Command::kAddPort:
                return AddPort(routers_.at(Read<uint32_t>()));
            case Command::kRouterFrame:
                return HandleFrame(routers_.at(Read<uint32_t>()));
            case Command::kRouterPacket:
                return HandlePacket(routers_.at(Read<uint32_t>()));
            case Command::kDownload:
                return Download();
            case Command::kEndPacket:
                return HandlePacket(ends_.at(Read<uint32_t>()));
            default:
                std::cerr << "unknown command " << static_cast<int>(command) << "\n";
                std::_Exit(1);
        }
    }

    static Place ReadPlace() {
        const auto x = Read<double>();
        return PlaceAt(x, Read<double>());
    }

    [[nodiscard]] Place ReadNode() const { return nodes_.Get(Read<uint32_t>())->GetObject<ns3::MobilityModel>(); }

    void MoveNode() const {
        const auto node = ReadNode();
        node->SetPosition(ReadPlace()->GetPosition());
    }

    void AddLink() {
        const auto from = ReadNode();
        const auto to = ReadNode();
        topology_->AddLink(from, to, Read<double>());
    }

    void TellAirtimes() {
        const auto steps = Read<uint32_t>();
        const AirtimeModel model(setup_, airs_.front().Device(0)->GetPhy());
        for (uint32_t step = 0; step < steps; step++) {
            lockstep_.Tell(Report::kAirtime, model.Expected(setup_.range * (step + 0.5) / steps));
        }
    }

    void CommandRadio(Command command, Radio radio) {
        auto& air = airs_.at(radio.channel);
        switch (command) {
            case Command::kEavesdrop:
                return air.Eavesdrop(radio);
            case Command::kRush:
                return air.Rush(radio.node, Read<uint8_t>());
            case Command::kBroadcastSlowly:
                return air.BroadcastSlowly(radio.node);
            case Command::kJam:
                return air.Jam(radio.node, Read<ns3::Time>());
            default:
                const auto delay = Read<ns3::Time>();
                const auto to = Read<int32_t>();
                const auto frame = Read<uint32_t>();
                ns3::Simulator::Schedule(delay, &Air::Send, &air, radio.node, to, frame, Read<uint32_t>());
        }
    }

    void StartRouter() {
        const auto protocol = Read<Router::Protocol>();
        routers_.emplace_back(lockstep_, routers_.size(), protocol, Read<uint32_t>());
    }

    void AddPort(Router& router) {
        const auto port = Read<uint8_t>();
        const auto status = Read<bool>() ? airs_.at(port).Device(router.Node())->GetMac() : nullptr;
        router.AddPort(port, setup_.nodes, status);
    }

    static void HandleFrame(const Router& router) {
        const auto port = Read<uint8_t>();
        const auto from = Read<Mac>();
        router.HandleFrame(port, from, Read<Packet>());
    }

    static void HandlePacket(const Router& router) {
        const ns3::Ipv4Address to(Read<uint32_t>());
        const auto protocol = Read<uint8_t>();
        router.HandlePacket(to, protocol, Read<Packet>());
    }

    static void HandlePacket(const End& end) { end.HandlePacket(Read<Packet>()); }

    void Download() {
        ConfigureTcp(Read<uint32_t>());
        const auto& sender = AddEnd();
        sender.SendTo(AddEnd());
    }

    End& AddEnd() {
        const ns3::Ipv4Address address(Read<uint32_t>());
        return ends_.emplace_back(lockstep_, ends_.size(), address, Read<uint16_t>());
    }

    Setup setup_;
    Lockstep lockstep_{[this](Command command) { Obey(command); }};
    ns3::NodeContainer nodes_;
    ns3::Ptr<Plane> plane_;
    ns3::Ptr<Topology> topology_;
    // ns-3's callbacks point into these, and a deque never moves what it holds.
    std::deque<Air> airs_;
    std::deque<Router> routers_;
    std::deque<End> ends_;
};

}  // namespace
}  // namespace castor

int main() {
    if (isatty(STDIN_FILENO) != 0) {
        std::cerr << "castorlab-ns3 is started by castorlab: run `castorlab sim --engine ns3`\n";
        return 2;
    }
    castor::Write(castor::kVersion);
    std::fflush(stdout);
    castor::World().Run();
}

// One Wi-Fi channel, with a radio of every node. A frame's bytes stay in castorlab: here it has a size and a number.
#pragma once

#include <ns3/flow-id-tag.h>
#include <ns3/frame-exchange-manager.h>
#include <ns3/node-container.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/qos-txop.h>
#include <ns3/uinteger.h>
#include <ns3/wifi-mac-queue.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-psdu.h>
#include <ns3/yans-wifi-channel.h>

#include <array>
#include <vector>

#include "phy.h"
#include "pipe.h"

namespace castor {

// Addresses are castorlab's, so that AODV can tell from a failed frame which neighbour is gone.
inline ns3::Mac48Address MacOf(uint32_t node) {
    const std::array<uint8_t, 6> bytes{
        2, 0, 0, 0, static_cast<uint8_t>(node / 250), static_cast<uint8_t>(node % 250 + 1)};
    ns3::Mac48Address address;
    address.CopyFrom(bytes.data());
    return address;
}

// Radio names one node's radio on one channel.
struct Radio {
    uint32_t channel;
    uint32_t node;
};

// ns-3 compares what is bound to a callback.
inline bool operator!=(Radio a, Radio b) { return a.channel != b.channel || a.node != b.node; }

class Air {
  public:
    // What a frame can be sent to, besides a node.
    static constexpr int32_t kEveryone = -1;
    static constexpr int32_t kNobody = -2;

    Air(Lockstep& lockstep, const Setup& setup, uint32_t channel, const ns3::NodeContainer& nodes,
        const ns3::Ptr<ns3::PropagationLossModel>& terrain)
        : lockstep_(lockstep), terrain_(terrain) {
        auto medium = ns3::CreateObject<ns3::YansWifiChannel>();
        medium->SetPropagationLossModel(terrain);
        medium->SetPropagationDelayModel(ns3::CreateObject<ns3::ConstantSpeedPropagationDelayModel>());
        PhyHelper phy(setup);
        phy.SetChannel(medium);
        ns3::WifiMacHelper mac;
        // On lossy ad hoc links, the block ACK sessions of ns-3.37 crash or jam. So 802.11n has no A-MPDU.
        mac.SetType("ns3::AdhocWifiMac", "BE_MaxAmpduSize", ns3::UintegerValue(0));
        const auto installed = WifiOf(setup).Install(phy, mac, nodes);
        for (uint32_t node = 0; node < installed.GetN(); node++) {
            devices_.push_back(ns3::DynamicCast<ns3::WifiNetDevice>(installed.Get(node)));
            Connect({channel, node});
        }
    }

    [[nodiscard]] ns3::Ptr<ns3::WifiNetDevice> Device(uint32_t node) const { return devices_.at(node); }

    void Send(uint32_t node, int32_t to, uint32_t frame, uint32_t size) const {
        constexpr uint16_t kEtherType = 0x88B5;
        auto packet = ns3::Create<ns3::Packet>(size);
        packet->AddPacketTag(ns3::FlowIdTag(frame));
        const auto address = to == kEveryone ? ns3::Mac48Address::GetBroadcast()
                             : to == kNobody ? ns3::Mac48Address("02:00:00:ff:ff:ff")
                                             : MacOf(to);
        Device(node)->Send(packet, address, kEtherType);
    }

    // Eavesdrop has a radio report the unicasts between others too.
    void Eavesdrop(Radio radio) {
        Device(radio.node)->SetPromiscReceiveCallback(ns3::MakeCallback(&Air::Overheard, this).Bind(radio));
    }

    // Rush replaces a radio's backoff by a fixed number of slots.
    void Rush(uint32_t node, uint8_t slots) const {
        const auto access = AccessOf(node);
        access->SetMinCw(0);
        access->SetMaxCw(0);
        access->SetAifsn(2 + slots);
    }

    void BroadcastSlowly(uint32_t node) const {
        Device(node)->GetRemoteStationManager()->SetAttribute("NonUnicastMode", ns3::StringValue(ModeName(1)));
    }

    void Jam(uint32_t node, const ns3::Time& duration) const {
        const auto from = Device(node)->GetPhy()->GetMobility();
        for (const auto& device : devices_) {
            if (const auto phy = ns3::DynamicCast<JammablePhy>(device->GetPhy()); device != Device(node)) {
                phy->AddNoise(duration, terrain_->CalcRxPower(kTransmitDbm, from, phy->GetMobility()));
            }
        }
    }

  private:
    static ns3::WifiHelper WifiOf(const Setup& setup) {
        ns3::WifiHelper wifi;
        wifi.SetStandard(StandardOf(setup));
        const auto manage = [&](const char* manager, const auto&... more) {
            wifi.SetRemoteStationManager(manager, "MaxSsrc", ns3::UintegerValue(setup.attempts), "NonUnicastMode",
                                         ns3::StringValue(ModeName(setup.broadcast_rate)), more...);
        };
        if (setup.rate > 0) {
            manage("ns3::ConstantRateWifiManager", "DataMode", ns3::StringValue(ModeName(setup.rate)), "ControlMode",
                   ns3::StringValue(ModeName(1)));
        } else {
            manage(setup.standard == 'n' ? "ns3::MinstrelHtWifiManager" : "ns3::MinstrelWifiManager");
        }
        return wifi;
    }

    [[nodiscard]] ns3::Ptr<ns3::Txop> AccessOf(uint32_t node) const {
        const auto mac = Device(node)->GetMac();
        return mac->GetQosSupported() ? ns3::Ptr<ns3::Txop>(mac->GetQosTxop(ns3::AC_BE)) : mac->GetTxop();
    }

    void Connect(Radio radio) {
        const auto device = Device(radio.node);
        device->SetAddress(MacOf(radio.node));
        device->GetMac()->GetFrameExchangeManager()->SetAddress(MacOf(radio.node));
        // castorlab's drivers bound the queue, and decide what is too old.
        const auto queue = AccessOf(radio.node)->GetWifiMacQueue();
        queue->SetMaxSize(ns3::QueueSize(ns3::PACKETS, UINT32_MAX));
        queue->SetMaxDelay(ns3::Days(7));
        device->SetReceiveCallback(ns3::MakeCallback(&Air::Received, this).Bind(radio));
        device->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin",
                                                     ns3::MakeCallback(&Air::Transmitted, this).Bind(radio));
        device->GetPhy()->TraceConnectWithoutContext("MonitorSnifferRx", ns3::MakeCallback(&Air::Decoded, this));
        device->GetMac()->TraceConnectWithoutContext("AckedMpdu", ns3::MakeCallback(&Air::Acked, this));
        device->GetMac()->TraceConnectWithoutContext("DroppedMpdu", ns3::MakeCallback(&Air::GaveUp, this));
    }

    // NumberOf returns castorlab's number for a frame, or 0 for one of the MAC's own.
    static uint32_t NumberOf(const ns3::Ptr<const ns3::Packet>& packet) {
        ns3::FlowIdTag number(0);
        packet->PeekPacketTag(number);
        return number.GetFlowId();
    }

    // ns-3 calls what follows with these very types.
    // NOLINTBEGIN(performance-unnecessary-value-param)

    void Transmitted(Radio radio, ns3::WifiConstPsduMap psdus, ns3::WifiTxVector vector, double /*watts*/) {
        const auto psdu = psdus.begin()->second;
        const auto airtime = ns3::WifiPhy::CalculateTxDuration(psdus, vector, ns3::WIFI_PHY_BAND_2_4GHZ);
        const auto frame = NumberOf(psdu->GetPayload(0));
        const double rate = static_cast<double>(vector.GetMode().GetDataRate(vector)) / 1e6;
        lockstep_.Tell(Report::kTransmitted, radio, frame, psdu->GetSize(), airtime, rate);
        if (psdu->GetAddr1().IsGroup()) {
            ns3::Simulator::Schedule(airtime, [this, frame] { lockstep_.Tell(Report::kFinished, frame, true); });
        }
    }

    // Decoded comes just before Received, for the same frame.
    void Decoded(ns3::Ptr<const ns3::Packet> /*packet*/, uint16_t /*mhz*/, ns3::WifiTxVector /*vector*/,
                 ns3::MpduInfo /*aggregate*/, ns3::SignalNoiseDbm strength, uint16_t /*station*/) {
        latest_dbm_ = strength.signal;
    }

    bool Received(Radio radio, ns3::Ptr<ns3::NetDevice> /*device*/, ns3::Ptr<const ns3::Packet> packet,
                  uint16_t /*type*/, const ns3::Address& /*from*/) {
        lockstep_.Tell(Report::kReceived, radio, NumberOf(packet), latest_dbm_);
        return true;
    }

    bool Overheard(Radio radio, ns3::Ptr<ns3::NetDevice> device, ns3::Ptr<const ns3::Packet> packet, uint16_t type,
                   const ns3::Address& from, const ns3::Address& /*to*/, ns3::NetDevice::PacketType kind) {
        return kind == ns3::NetDevice::PACKET_OTHERHOST && Received(radio, device, packet, type, from);
    }

    void Acked(ns3::Ptr<const ns3::WifiMpdu> mpdu) {
        lockstep_.Tell(Report::kFinished, NumberOf(mpdu->GetPacket()), true);
    }

    void GaveUp(ns3::WifiMacDropReason /*why*/, ns3::Ptr<const ns3::WifiMpdu> mpdu) {
        lockstep_.Tell(Report::kFinished, NumberOf(mpdu->GetPacket()), false);
    }

    // NOLINTEND(performance-unnecessary-value-param)

    Lockstep& lockstep_;
    ns3::Ptr<ns3::PropagationLossModel> terrain_;
    std::vector<ns3::Ptr<ns3::WifiNetDevice>> devices_;
    double latest_dbm_ = 0;
};

}  // namespace castor

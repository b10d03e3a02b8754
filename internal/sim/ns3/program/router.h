// ns-3's OLSR or AODV on one node. Its frames pass through castorlab, so that it meets the same
// drivers and attackers as every other protocol.
#pragma once

#include <ns3/aodv-helper.h>
#include <ns3/arp-cache.h>
#include <ns3/ipv4-interface.h>
#include <ns3/ipv4-route.h>
#include <ns3/olsr-helper.h>
#include <ns3/wifi-net-device.h>

#include <array>
#include <map>

#include "air.h"
#include "pipe.h"
#include "stack.h"

namespace castor {

using Mac = std::array<uint8_t, 6>;

class Router {
  public:
    enum class Protocol : uint8_t { kOlsr, kAodv };

    Router(Lockstep& lockstep, uint32_t number, Protocol protocol, uint32_t node)
        : lockstep_(lockstep),
          number_(number),
          node_(node),
          stack_(protocol == Protocol::kOlsr ? NewStack(ns3::OlsrHelper()) : NewStack(ns3::AodvHelper())) {
        Ip()->TraceConnectWithoutContext("LocalDeliver", ns3::MakeCallback(&Router::Delivered, this));
    }

    [[nodiscard]] uint32_t Node() const { return node_; }

    // AddPort adds an interface. status, if set, is the MAC whose failures AODV may hear of.
    void AddPort(uint8_t port, uint32_t nodes, const ns3::Ptr<ns3::WifiMac>& status) {
        auto device = ports_[port] = ns3::CreateObject<ns3::VirtualNetDevice>();
        device->SetAddress(MacOf(node_));
        device->SetIsPointToPoint(false);
        device->SetNeedsArp(true);
        device->SetSendCallback(ns3::MakeCallback(&Router::Sent, this).Bind(port));
        if (status) {
            // AODV looks for a Wi-Fi device among the objects of its own.
            auto handle = ns3::CreateObject<ns3::WifiNetDevice>();
            handle->SetMac(status);
            device->AggregateObject(handle);
        }
        // ns-3's ARP gives a neighbour up for 100 s. Like the other rivals, these are told all addresses.
        const auto arp = Ip()->GetInterface(AddInterface(stack_, device, AddressOf(node_, port)))->GetArpCache();
        for (uint32_t other = 0; other < nodes; other++) {
            auto* entry = arp->Add(AddressOf(other, port));
            entry->SetMacAddress(MacOf(other));
            entry->MarkPermanent();
        }
    }

    void HandleFrame(uint8_t port, const Mac& from, const ns3::Ptr<ns3::Packet>& packet) const {
        ns3::Mac48Address sender;
        sender.CopyFrom(from.data());
        const auto device = ports_.at(port);
        device->Receive(packet, ns3::Ipv4L3Protocol::PROT_NUMBER, sender, device->GetAddress(),
                        ns3::NetDevice::PACKET_HOST);
    }

    void HandlePacket(ns3::Ipv4Address to, uint8_t protocol, const ns3::Ptr<ns3::Packet>& body) const {
        ns3::Ipv4Header header;
        header.SetDestination(to);
        header.SetProtocol(protocol);
        ns3::Socket::SocketErrno error{};
        if (const auto route = Ip()->GetRoutingProtocol()->RouteOutput(body, header, nullptr, error)) {
            Ip()->Send(body, route->GetSource(), to, protocol, route);
        }
    }

  private:
    // Each port has a network of its own, from 10.77.0.0/16 on.
    static ns3::Ipv4Address AddressOf(uint32_t node, uint8_t port) {
        return ns3::Ipv4Address(10U << 24 | (77U + port) << 16 | node / 250 << 8 | (node % 250 + 1));
    }

    [[nodiscard]] ns3::Ptr<ns3::Ipv4L3Protocol> Ip() const { return stack_->GetObject<ns3::Ipv4L3Protocol>(); }

    // NOLINTBEGIN(performance-unnecessary-value-param): ns-3 calls these with these very types

    bool Sent(uint8_t port, ns3::Ptr<ns3::Packet> packet, const ns3::Address& /*from*/, const ns3::Address& to,
              uint16_t /*type*/) {
        Mac receiver{};
        to.CopyTo(receiver.data());
        lockstep_.Tell(Report::kRouterFrame, number_, port, receiver, ns3::Ptr<const ns3::Packet>(packet));
        return true;
    }

    void Delivered(const ns3::Ipv4Header& header, ns3::Ptr<const ns3::Packet> body, uint32_t /*interface*/) {
        constexpr uint8_t kFirstCarried = 253;  // below are the router's own
        if (header.GetProtocol() >= kFirstCarried) {
            lockstep_.Tell(Report::kRouterPacket, number_, header.GetSource().Get(), header.GetProtocol(), body);
        }
    }

    // NOLINTEND(performance-unnecessary-value-param)

    Lockstep& lockstep_;
    uint32_t number_;
    uint32_t node_;
    ns3::Ptr<ns3::Node> stack_;
    std::map<uint8_t, ns3::Ptr<ns3::VirtualNetDevice>> ports_;
};

}  // namespace castor

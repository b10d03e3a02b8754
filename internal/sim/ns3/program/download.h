// The ends of a download, with ns-3's TCP. Their IP packets go to castorlab, as if through a TUN device.
#pragma once

#include <ns3/bulk-send-helper.h>
#include <ns3/config.h>
#include <ns3/inet-socket-address.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/uinteger.h>

#include "pipe.h"
#include "stack.h"

namespace castor {

// ConfigureTcp brings ns-3's defaults near to Linux's.
inline void ConfigureTcp(uint32_t segment_size) {
    using ns3::Config::SetDefault;
    SetDefault("ns3::TcpSocket::SegmentSize", ns3::UintegerValue(segment_size));
    SetDefault("ns3::TcpSocket::ConnTimeout", ns3::TimeValue(ns3::Seconds(1)));
    SetDefault("ns3::TcpSocket::DataRetries", ns3::UintegerValue(15));
    SetDefault("ns3::TcpSocketBase::MinRto", ns3::TimeValue(ns3::MilliSeconds(200)));
    // ns-3's 200 ms would race that timeout.
    SetDefault("ns3::TcpSocket::DelAckTimeout", ns3::TimeValue(ns3::MilliSeconds(40)));
}

class End {
  public:
    End(Lockstep& lockstep, uint32_t number, ns3::Ipv4Address address, uint16_t port)
        : lockstep_(lockstep), number_(number), socket_(address, port) {
        tun_->SetAddress(ns3::Mac48Address::Allocate());
        tun_->SetNeedsArp(false);
        tun_->SetSendCallback(ns3::MakeCallback(&End::Sent, this));
        AddInterface(stack_, tun_, address);
    }

    // SendTo has this end send to another from now on, as fast as TCP lets it.
    void SendTo(End& receiver) const {
        constexpr const char* kTcp = "ns3::TcpSocketFactory";
        const auto sink = ns3::PacketSinkHelper(kTcp, receiver.socket_).Install(receiver.stack_).Get(0);
        sink->TraceConnectWithoutContext("Rx", ns3::MakeCallback(&End::Downloaded, &receiver));
        ns3::BulkSendHelper source(kTcp, receiver.socket_);
        source.SetAttribute("Local", ns3::AddressValue(socket_));
        source.Install(stack_);
    }

    void HandlePacket(const ns3::Ptr<ns3::Packet>& packet) const {
        tun_->Receive(packet, ns3::Ipv4L3Protocol::PROT_NUMBER, tun_->GetAddress(), tun_->GetAddress(),
                      ns3::NetDevice::PACKET_HOST);
    }

  private:
    // NOLINTBEGIN(performance-unnecessary-value-param): ns-3 calls these with these very types

    bool Sent(ns3::Ptr<ns3::Packet> packet, const ns3::Address& /*from*/, const ns3::Address& /*to*/,
              uint16_t /*type*/) {
        lockstep_.Tell(Report::kEndPacket, number_, ns3::Ptr<const ns3::Packet>(packet));
        return true;
    }

    void Downloaded(ns3::Ptr<const ns3::Packet> data, const ns3::Address& /*from*/) {
        lockstep_.Tell(Report::kDownloaded, number_, data->GetSize());
    }

    // NOLINTEND(performance-unnecessary-value-param)

    Lockstep& lockstep_;
    uint32_t number_;
    ns3::InetSocketAddress socket_;
    ns3::Ptr<ns3::Node> stack_ = NewStack(ns3::Ipv4StaticRoutingHelper());
    ns3::Ptr<ns3::VirtualNetDevice> tun_ = ns3::CreateObject<ns3::VirtualNetDevice>();
};

}  // namespace castor

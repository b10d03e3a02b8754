// An IPv4 stack whose devices end in castorlab.
#pragma once

#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/node.h>
#include <ns3/virtual-net-device.h>

namespace castor {

inline ns3::Ptr<ns3::Node> NewStack(const ns3::Ipv4RoutingHelper& routing) {
    auto node = ns3::CreateObject<ns3::Node>();
    ns3::InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(routing);
    stack.Install(node);
    return node;
}

// AddInterface gives a stack a device with an address in a /16, and returns the interface's number.
inline uint32_t AddInterface(const ns3::Ptr<ns3::Node>& node, const ns3::Ptr<ns3::VirtualNetDevice>& device,
                             ns3::Ipv4Address address) {
    node->AddDevice(device);
    const auto ip = node->GetObject<ns3::Ipv4>();
    const auto number = ip->AddInterface(device);
    ip->AddAddress(number, {address, "255.255.0.0"});
    ip->SetUp(number);
    return number;
}

}  // namespace castor

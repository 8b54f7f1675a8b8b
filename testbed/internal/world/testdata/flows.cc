// ns-3's side of BenchmarkBesideNS3: flows TRACE FLOWS SECONDS. TRACE is ns-2 movement. FLOWS has a line for
// each: its sender, its receiver or -1 for all, and its first frame and its interval in microseconds.
// Frames go straight to the device, so no time goes into an IP stack.
#include <chrono>
#include <fstream>
#include <iostream>

#include "ns3/core-module.h"
#include "ns3/mobility-module.h"
#include "ns3/wifi-module.h"

using namespace ns3;

static long sent, delivered;

static void Send(Ptr<NetDevice> from, Address to, Time interval) {
  from->Send(Create<Packet>(1028), to, 0x0800);
  sent++;
  Simulator::Schedule(interval, &Send, from, to, interval);
}

static bool Receive(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address&) {
  delivered++;
  return true;
}

int main(int, char** argv) {
  auto began = std::chrono::steady_clock::now();
  Config::SetDefault("ns3::WifiMacQueue::MaxSize", StringValue("50p"));
  NodeContainer nodes(100);
  Ns2MobilityHelper(argv[1]).Install();
  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211a);
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue("OfdmRate6Mbps"));
  YansWifiPhyHelper phy;
  phy.SetChannel(YansWifiChannelHelper::Default().Create());
  phy.Set("TxPowerStart", DoubleValue(20));
  phy.Set("TxPowerEnd", DoubleValue(20));
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac");
  NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
  for (auto device = devices.Begin(); device != devices.End(); device++) {
    (*device)->SetReceiveCallback(MakeCallback(&Receive));
  }
  std::ifstream flows(argv[2]);
  for (long from, to, first, interval; flows >> from >> to >> first >> interval;) {
    Address address = to < 0 ? devices.Get(from)->GetBroadcast() : devices.Get(to)->GetAddress();
    Simulator::Schedule(MicroSeconds(first), &Send, devices.Get(from), address, MicroSeconds(interval));
  }
  Simulator::Stop(Seconds(std::stod(argv[3])));
  Simulator::Run();
  std::cout << sent << ' ' << delivered << ' ' << std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() << '\n';
}

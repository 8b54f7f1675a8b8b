package sim

import (
	"net"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"airbed/internal/radio"
	"airbed/node"
	"airbed/schemes"
	"airbed/testbed/internal/network"
)

// record writes a frame to the capture with the headers that a kernel would have given it. Virtual
// time starts at the Unix epoch, so that a seed fixes the capture too.
func (s *simulator) record(f radio.Frame) {
	ethernet := layers.Ethernet{SrcMAC: network.InterfaceID(f.From).MAC(), DstMAC: layers.EthernetBroadcast, EthernetType: layers.EthernetTypeIPv4}
	to := node.Everyone
	if f.To != radio.Broadcast {
		ethernet.DstMAC, to = network.InterfaceID(f.To).MAC(), s.hostOf[f.To].id
	}
	ip := layers.IPv4{
		Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP,
		SrcIP: net.IP(s.hostOf[f.From].id.Addr().AsSlice()), DstIP: net.IP(to.Addr().AsSlice()),
	}
	port := layers.UDPPort(schemes.Class(f.Tag).Port())
	udp := layers.UDP{SrcPort: port, DstPort: port}
	s.check(udp.SetNetworkLayerForChecksum(&ip))
	frame := gopacket.NewSerializeBufferExpectedSize(f.Size, 0)
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if s.check(gopacket.SerializeLayers(frame, options, &ethernet, &ip, &udp, gopacket.Payload(f.Data))); s.err == nil {
		// The library pads to Ethernet's least length, which a veth does not.
		s.capture.Write(network.InterfaceID(f.From), time.Unix(0, 0).Add(s.now), frame.Bytes()[:f.Size])
	}
}

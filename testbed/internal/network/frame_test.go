package network

import (
	"bytes"
	"errors"
	"net"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// frameOf ends the given layers with a payload. The library pads a short frame, as Ethernet does.
func frameOf(t testing.TB, kind layers.EthernetType, inner ...gopacket.SerializableLayer) []byte {
	all := []gopacket.SerializableLayer{&layers.Ethernet{SrcMAC: InterfaceID(0).MAC(), DstMAC: InterfaceID(1).MAC(), EthernetType: kind}}
	all = append(append(all, inner...), gopacket.Payload("hi"))
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, all...); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

var udp = &layers.UDP{SrcPort: 1, DstPort: 7471}

func over4(t testing.TB, ip layers.IPv4, inner gopacket.SerializableLayer) []byte {
	ip.Version, ip.SrcIP, ip.DstIP = 4, []byte{10, 77, 0, 1}, []byte{10, 77, 0, 2}
	return frameOf(t, layers.EthernetTypeIPv4, &ip, inner)
}

func over6(t testing.TB, next layers.IPProtocol, inner ...gopacket.SerializableLayer) []byte {
	ip := &layers.IPv6{Version: 6, NextHeader: next, SrcIP: net.IPv6loopback, DstIP: net.IPv6loopback}
	return frameOf(t, layers.EthernetTypeIPv6, append([]gopacket.SerializableLayer{ip}, inner...)...)
}

func TestSegmentOf(t *testing.T) {
	options := []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}}
	fragment := func(offset uint16) *layers.IPv6Fragment {
		return &layers.IPv6Fragment{NextHeader: layers.IPProtocolUDP, FragmentOffset: offset}
	}
	for name, c := range map[string]struct {
		frame   []byte
		port    uint16
		payload string
	}{
		"plain":                 {over4(t, layers.IPv4{Protocol: layers.IPProtocolUDP}, udp), 7471, "hi"},
		"with options":          {over4(t, layers.IPv4{Protocol: layers.IPProtocolUDP, Options: options}, udp), 7471, "hi"},
		"a later fragment":      {over4(t, layers.IPv4{Protocol: layers.IPProtocolUDP, FragOffset: 185}, udp), 0, ""},
		"TCP":                   {over4(t, layers.IPv4{Protocol: layers.IPProtocolTCP}, &layers.TCP{DstPort: 80}), 80, ""},
		"ICMP":                  {over4(t, layers.IPv4{Protocol: layers.IPProtocolICMPv4}, udp), 0, ""},
		"IPv6":                  {over6(t, layers.IPProtocolUDP, udp), 7471, "hi"},
		"a first IPv6 fragment": {over6(t, layers.IPProtocolIPv6Fragment, fragment(0), udp), 7471, "hi"},
		"a later IPv6 fragment": {over6(t, layers.IPProtocolIPv6Fragment, fragment(185), udp), 0, ""},
	} {
		if got := SegmentOf(c.frame); got.Port != c.port || string(got.Payload) != c.payload {
			t.Errorf("%s: got %+v, want port %d and %q", name, got, c.port, c.payload)
		}
	}
}

func FuzzSegmentOf(f *testing.F) {
	f.Add(over4(f, layers.IPv4{Protocol: layers.IPProtocolUDP}, udp))
	f.Add(over6(f, layers.IPProtocolUDP, udp))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if s := SegmentOf(frame); len(s.Payload) > len(frame) {
			t.Errorf("%d bytes of payload in %d", len(s.Payload), len(frame))
		}
	})
}

func TestAFrameIsWhatGopacketWouldMake(t *testing.T) {
	for _, size := range []int{19, 20, 1471} {
		d := Datagram{From: 300, To: 2, Source: 10<<24 | 77<<16 | 1, Destination: 10<<24 | 77<<16 | 258, Port: 7471, Payload: bytes.Repeat([]byte{0xf7}, size)}
		ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: d.Source.Addr().AsSlice(), DstIP: d.Destination.Addr().AsSlice()}
		ports, want := &layers.UDP{SrcPort: 7471, DstPort: 7471}, gopacket.NewSerializeBuffer()
		err := errors.Join(ports.SetNetworkLayerForChecksum(ip), gopacket.SerializeLayers(want, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
			&layers.Ethernet{SrcMAC: d.From.MAC(), DstMAC: d.To.MAC(), EthernetType: layers.EthernetTypeIPv4}, ip, ports, gopacket.Payload(d.Payload)))
		if got := d.AppendFrame([]byte("x"))[1:]; err != nil || !bytes.Equal(got, want.Bytes()) {
			t.Errorf("got % x, want % x (%v)", got[:Headers], want.Bytes()[:Headers], err)
		}
	}
}

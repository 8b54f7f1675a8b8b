package tap

import (
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"airbed/testbed/internal/engine"
)

func frameOf(t testing.TB, ip layers.IPv4) []byte {
	ip.Version, ip.SrcIP, ip.DstIP = 4, []byte{10, 77, 0, 1}, []byte{10, 77, 0, 2}
	buffer := gopacket.NewSerializeBuffer()
	ethernet := &layers.Ethernet{SrcMAC: engine.MAC(0), DstMAC: engine.MAC(1), EthernetType: layers.EthernetTypeIPv4}
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, ethernet, &ip, &layers.UDP{SrcPort: 1, DstPort: 7471}); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestUDPPort(t *testing.T) {
	options := []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}}
	for name, c := range map[string]struct {
		ip   layers.IPv4
		want uint16
	}{
		"plain":            {layers.IPv4{Protocol: layers.IPProtocolUDP}, 7471},
		"with options":     {layers.IPv4{Protocol: layers.IPProtocolUDP, Options: options}, 7471},
		"a later fragment": {layers.IPv4{Protocol: layers.IPProtocolUDP, FragOffset: 185}, 0},
		"TCP":              {layers.IPv4{Protocol: layers.IPProtocolTCP}, 0},
	} {
		if got := udpPort(frameOf(t, c.ip)); got != c.want {
			t.Errorf("%s: got port %d, want %d", name, got, c.want)
		}
	}
}

func FuzzUDPPort(f *testing.F) {
	f.Add(frameOf(f, layers.IPv4{Protocol: layers.IPProtocolUDP}))
	f.Fuzz(func(_ *testing.T, frame []byte) { udpPort(frame) })
}

package stepper

import (
	"time"

	"airbed/internal/radio"
	"airbed/internal/wire"
	"airbed/schemes"
	"airbed/testbed/internal/network"
)

// record writes a frame to the capture, with the headers that a kernel would give it. Virtual time
// starts at the Unix epoch, so that a seed fixes the capture too.
func (s *Stepper) record(f radio.Frame) {
	to := wire.Everyone
	if f.To != radio.Broadcast {
		to = s.memberOf[f.To].id
	}
	d := network.Datagram{
		From: network.InterfaceID(f.From), To: network.InterfaceID(f.To), Source: s.memberOf[f.From].id, Destination: to,
		Port: schemes.Class(f.Tag).Port(), Payload: f.Data,
	}
	s.capture.Write(d.From, time.Unix(0, 0).Add(s.now), d.AppendFrame(nil))
}

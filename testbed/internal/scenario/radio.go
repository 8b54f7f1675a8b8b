package scenario

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"airbed/internal/radio"
	"airbed/schemes"
	"airbed/testbed/internal/propagation"
)

// A Radio is a disk, or physical if it has a Propagation.
type Radio struct {
	Range       float64      `key:"range,omit" above:"0" max:"1e8" help:"a link exists up to this distance, in metres: 250 without propagation"`
	Propagation *Propagation `key:"propagation,omit" help:"makes the radio physical: links then follow from the signal"`
	TxPower     *float64     `key:"tx_power,omit" min:"-100" max:"100" help:"dBm: 20 with propagation"`
	Sensitivity *float64     `key:"sensitivity,omit" min:"-200" max:"100" help:"the weakest frame that is detected, in dBm: -82 with propagation"`
	Noise       *float64     `key:"noise,omit" min:"-200" max:"100" help:"dBm: -94 with propagation"`
	Delay       Duration     `key:"delay" default:"1ms" min:"0" max:"60" help:"one way, each hop"`
	Jitter      Duration     `key:"jitter" default:"0s" min:"0" max:"60" help:"the delay varies uniformly by this much either way"`
	Loss        Share        `key:"loss" default:"0" help:"for each frame and receiver"`
	EdgeLoss    *Share       `key:"edge_loss,omit" help:"loss rises linearly with distance, to this at the range"`
	Rate        RadioRate    `key:"rate,omit" help:"each sender's, over all its links; or auto"`
	Contention  bool         `key:"contention" default:"false" help:"share the channel by 802.11 DCF"`
	Standard    string       `key:"standard,omit" choices:"802.11a,802.11b" help:"the timing and rates of contention; by default 802.11b"`
	RTS         bool         `key:"rts,omit" help:"precede each unicast by RTS/CTS, under contention"`
	Members     Names        `key:"members,omit" help:"the nodes or groups that have an interface on it; by default all"`
}

// A RadioRate is a [BitRate], or [AutoRate].
type RadioRate BitRate

// AutoRate is written "auto".
const AutoRate RadioRate = -1

// Propagation is what becomes of a signal on its way.
type Propagation struct {
	Model         string   `key:"model" default:"log-distance" choices:"log-distance,free-space,two-ray" help:"the loss by distance"`
	Exponent      float64  `key:"exponent,omit" min:"1" max:"10" help:"log-distance: 3 by default"`
	ReferenceLoss float64  `key:"reference_loss" default:"46.7" min:"0" max:"200" help:"dB at 1 m"`
	Height        float64  `key:"antenna_height,omit" above:"0" max:"1000" help:"two-ray: metres, 1.5 by default"`
	Shadowing     float64  `key:"shadowing" default:"0" min:"0" max:"20" help:"its standard deviation in dB"`
	Decorrelation float64  `key:"decorrelation" default:"20" min:"0.1" max:"1e6" help:"metres over which the correlation of shadowing falls to 1/e"`
	Fading        Fading   `key:"fading" default:"none" help:"none, rayleigh, or {nakagami: M}"`
	Coherence     Duration `key:"coherence" default:"0s" min:"0" help:"how long one draw of fading holds"`
}

// Fading is Nakagami's M, which is 1 for Rayleigh's and 0 for none.
type Fading struct {
	M float64 `key:"nakagami,required" min:"0.5" max:"100" help:"the shape: the higher, the less it fades"`
}

// A Transmitter is what a group's own radios send with.
type Transmitter struct {
	Range   float64  `key:"range,omit" above:"0" max:"1e8" help:"on a disk: how far it is heard, in metres"`
	TxPower *float64 `key:"tx_power,omit" min:"-100" max:"100" help:"with propagation: dBm"`
}

// An Obstacle has one of Polygon, Wall and File.
type Obstacle struct {
	Polygon     []Point `key:"polygon,omit" help:"its corners in order, in metres"`
	Wall        []Point `key:"wall,omit" help:"the points of a wall that encloses nothing"`
	File        string  `key:"file,omit" help:"a GeoJSON file of polygons and lines"`
	Coordinates string  `key:"coordinates,omit" choices:"metres,lonlat,latlon" help:"what the file has; by default its extent decides"`
	Loss        float64 `key:"loss" default:"12" min:"0" max:"1000" help:"dB for each wall crossed; on a disk a wall blocks"`
}

// PathLoss is that of the model.
func (p *Propagation) PathLoss() propagation.PathLoss {
	return propagation.PathLoss{Reference: p.ReferenceLoss, Exponent: cmp.Or(p.Exponent, 2), Height: p.Height}
}

// Reach is the range: with propagation, that at which the mean signal in the open is the sensitivity.
func (r *Radio) Reach() float64 {
	if r.Propagation == nil {
		return r.Range
	}
	return min(1e8, r.Propagation.PathLoss().Reach(*r.TxPower-*r.Sensitivity))
}

// Params are the channel's.
func (r *Radio) Params(seed uint64) radio.Params {
	p := radio.Params{Delay: r.Delay.Duration, Jitter: r.Jitter.Duration, Rate: float64(r.Rate), Contention: r.Contention, RTS: r.RTS, Seed: seed}
	if r.Standard == "802.11a" {
		p.Standard = radio.OFDM
	}
	if p.AutoRate = r.Rate == AutoRate; p.AutoRate {
		p.Rate = p.Standard.Rates()[0]
	}
	if m := r.Propagation; m != nil {
		p.Receiver = &radio.Receiver{Sensitivity: *r.Sensitivity, Noise: *r.Noise, Fading: m.Fading.M, Coherence: m.Coherence.Duration}
	}
	return p
}

// settleRadio fills in the defaults that depend on other keys, and checks the keys against each other.
func (s *Scenario) settleRadio(path string, r *Radio) error {
	if r.Contention && r.Rate == 0 {
		r.Rate = map[string]RadioRate{"": 2e6, "802.11b": 2e6, "802.11a": 6e6}[r.Standard]
	}
	if r.Propagation == nil {
		r.Range = cmp.Or(r.Range, 250)
	} else if err := s.settlePropagation(path, r); err != nil {
		return err
	}
	for _, key := range []string{"tx_power", "sensitivity", "noise"} {
		if r.Propagation == nil && s.Given(path+"."+key) {
			return s.Errorf(path+"."+key, "a disk has no signal; give %s.propagation, or leave this out", path)
		}
	}
	rates := r.Params(0).Standard.Rates()
	switch {
	case r.Rate == AutoRate && !r.Contention:
		return s.Errorf(path+".rate", "auto needs contention: true, since it goes by 802.11's acknowledgements")
	// A disk that names no standard takes any rate.
	case r.Rate > 0 && (r.Standard != "" || r.Contention && r.Propagation != nil) && !slices.Contains(rates, float64(r.Rate)):
		var names []string
		for _, rate := range rates {
			names = append(names, encodeBitRate(BitRate(rate)).text)
		}
		return s.Errorf(path+".rate", "the standard %s has no rate of %s; it has %s, and auto", cmp.Or(r.Standard, "802.11b"), encodeBitRate(BitRate(r.Rate)).text, strings.Join(names, ", "))
	}
	return nil
}

func (s *Scenario) settlePropagation(path string, r *Radio) error {
	p := r.Propagation
	switch {
	case r.Range != 0:
		return s.Errorf(path+".range", "with propagation the range follows from tx_power and sensitivity; give one of range and propagation (--set %s.range=null removes it)", path)
	case r.EdgeLoss != nil:
		return s.Errorf(path+".edge_loss", "it is for a disk; with propagation, fading makes loss rise with distance")
	case p.Model != propagation.LogDistance && p.Exponent != 0 && p.Exponent != 2:
		return s.Errorf(path+".propagation.exponent", "it applies only to log-distance")
	case p.Model != propagation.TwoRay && p.Height != 0:
		return s.Errorf(path+".propagation.antenna_height", "it applies only to two-ray")
	case p.Model == propagation.LogDistance:
		p.Exponent = cmp.Or(p.Exponent, 3)
	case p.Model == propagation.TwoRay:
		p.Height = cmp.Or(p.Height, 1.5)
	}
	r.TxPower, r.Sensitivity, r.Noise = cmp.Or(r.TxPower, new(20.0)), cmp.Or(r.Sensitivity, new(-82.0)), cmp.Or(r.Noise, new(-94.0))
	return nil
}

// checkTransmitter refuses what the kind of radio has not.
func (s *Scenario) checkTransmitter(path string, t Transmitter, r *Radio) error {
	switch {
	case r.Propagation != nil && t.Range != 0:
		return s.Errorf(path+".range", "with propagation the range follows from the power; give tx_power")
	case r.Propagation == nil && t.TxPower != nil:
		return s.Errorf(path+".tx_power", "a disk has no signal; give range, or give the radio a propagation")
	}
	return nil
}

func (s *Scenario) settleObstacles() error {
	for i := range s.Obstacles {
		o, path := &s.Obstacles[i], indexed("obstacles", i)
		switch kinds := count(o.Polygon != nil, o.Wall != nil, o.File != ""); {
		case kinds != 1:
			return s.Errorf(path, "an obstacle has exactly one of polygon, wall and file; this has %d", kinds)
		case o.File != "":
			o.File = s.File(o.File)
		case o.Coordinates != "":
			return s.Errorf(path+".coordinates", "it applies only to a file")
		}
	}
	return nil
}

func decodeRadioRate(v *value) (RadioRate, error) {
	if v.shape == scalar && v.text == "auto" {
		return AutoRate, nil
	}
	rate, err := decodeAs[BitRate](v)
	return RadioRate(rate), err
}

func encodeRadioRate(r RadioRate) *value {
	if r == AutoRate {
		return plain("auto")
	}
	return encodeBitRate(BitRate(r))
}

func radioRateSchema([]schemes.Definition) *schema {
	s := bitRateSchema(nil)
	s.Pattern = "^auto$|" + s.Pattern
	return s
}

var fadings = []string{"none", "rayleigh"}

func decodeFading(v *value) (f Fading, err error) {
	if v.shape == mapping {
		err = decodeStruct(v, reflect.ValueOf(&f).Elem())
		return f, err
	}
	if f.M = float64(slices.Index(fadings, v.text)); f.M < 0 {
		err = v.mismatch("none, rayleigh, or {nakagami: 3}")
	}
	return f, err
}

func encodeFading(f Fading) *value {
	if f.M == 0 || f.M == 1 {
		return plain(fadings[int(f.M)])
	}
	return encodeStruct(reflect.ValueOf(f))
}

func fadingSchema([]schemes.Definition) *schema {
	return anyOf(&schema{Enum: fadings}, structSchema(reflect.TypeFor[Fading](), nil))
}

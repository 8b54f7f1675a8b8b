package schemes

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// A Message passes between the schemes of two nodes. Body may be larger than a frame, up to
// [MaxMessage], and is not changed once sent or received.
type Message struct {
	// Kind is the scheme's own.
	Kind  uint8
	Body  []byte
	Class Class
	// Supersedes says that this makes needless any earlier message of its Kind to the same node that
	// also says so, and still waits for a congested channel. Set it on messages that state how things are.
	Supersedes bool
	// Repeated says that the scheme sends it again if it is lost. On a contended channel its hops are then
	// left to the radio's own acknowledgements, which halves their cost, unless Send is given a done.
	Repeated bool
}

// MaxMessage is the largest Body, State or Value in bytes.
const MaxMessage = 1 << 18

// Class is what a frame is counted as. Each class has a UDP port of its own.
type Class uint8

const (
	// Upkeep is control overhead, or maintenance traffic: it builds and mends the structure and the store.
	Upkeep Class = iota
	// Lookup is a query or its answer.
	Lookup
	// Data is what follows a lookup: round trips and downloads.
	Data
)

// Port is the UDP port that frames of the class are sent to.
func (c Class) Port() uint16 { return 7470 + uint16(c) }

// The options are constants, which the library accepts or the package's tests fail.
var (
	encoder, _ = cbor.CoreDetEncOptions().EncMode()
	decoder, _ = cbor.DecOptions{
		MaxNestedLevels: 8, MaxArrayElements: 1 << 16, MaxMapPairs: 1 << 16,
		IndefLength: cbor.IndefLengthForbidden, TagsMd: cbor.TagsForbidden,
		NaN: cbor.NaNDecodeForbidden, Inf: cbor.InfDecodeForbidden,
	}.DecMode()
)

// Encode writes v as CBOR. Give structs a first field
//
//	_ struct{} `cbor:",toarray"`
//
// so that field names stay off the air. It panics on a type that CBOR cannot hold, such as a func.
func Encode[T any](v T) []byte {
	b, err := encoder.Marshal(v)
	if err != nil {
		panic(fmt.Sprintf("schemes: cannot encode %T: %v", v, err))
	}
	return b
}

// Decode reads what Encode wrote, within bounds. It refuses trailing bytes, NaN and infinities.
func Decode[T any](b []byte) (T, error) {
	var v, zero T
	if err := decoder.Unmarshal(b, &v); err != nil {
		return zero, err
	}
	return v, nil
}

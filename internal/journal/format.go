package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// A file is the header, then for each record its length and its CRC-32, in 4 bytes each, and itself.
const (
	header     = "airbed journal 1\n"
	recordHead = 8
)

var errForeign = errors.New("it does not start as a journal of version 1 does")

func appendRecord(b, record []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(len(record)))
	return append(binary.BigEndian.AppendUint32(b, checksum(b[len(b)-4:], record)), record...)
}

// checksum covers the length too, so that the zeros that a power cut can leave are no record.
func checksum(length, record []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(length), crc32.IEEETable, record)
}

// parse returns the records before the first that is cut off or damaged, and how many bytes are sound.
func parse(file []byte) (records [][]byte, sound int, err error) {
	rest, ok := bytes.CutPrefix(file, []byte(header))
	switch {
	case ok:
	case bytes.HasPrefix([]byte(header), file):
		return nil, 0, nil
	default:
		return nil, 0, errForeign
	}
	for len(rest) >= recordHead {
		length, body := binary.BigEndian.Uint32(rest), rest[recordHead:]
		if uint64(length) > uint64(len(body)) || checksum(rest[:4], body[:length]) != binary.BigEndian.Uint32(rest[4:]) {
			break
		}
		records, rest = append(records, body[:length:length]), body[length:]
	}
	return records, len(file) - len(rest), nil
}

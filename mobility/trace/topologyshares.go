package trace

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"airbed/internal/units"
)

// A bare number in these fields does not show its scale, so all the links of a file decide it together.
var (
	lossNames = []string{"loss", "packet_loss", "packetloss"}
	// deliveryNames have one scale beside 0 to 1, which is per cent.
	deliveryNames = []string{"delivery", "pdr", "prr"}
	// qualityNames and olsrNames have several: up to 5, 70, 100 or 255.
	qualityNames = []string{"quality", "tq"}
	olsrNames    = []string{"link_quality", "linkquality", "lq"}
)

// A shareField is what the bare numbers of one field have in common.
type shareField struct {
	most float64
	// fractions says that some are not whole.
	fractions bool
}

// A heldLink waits for the end of the file, which settles the scales of its shares.
type heldLink struct {
	// index is its place among the listings.
	index  int
	fields object
	shares []bareShare
}

// A bareShare is the number under a key, which is its field's name with any source_ or target_.
type bareShare struct {
	key, field string
	number     float64
}

// noteShares returns a link's bare shares, and counts them towards their fields' scales.
func (r *topologyReader) noteShares(o object, s sense) (shares []bareShare) {
	for key, v := range o {
		field := strings.TrimPrefix(strings.TrimPrefix(key, "source_"), "target_")
		if !slices.Contains(lossNames, field) && !slices.Contains(deliveryNames, key) && !slices.Contains(qualityNames, key) &&
			(s == listedOneWay || !slices.Contains(olsrNames, key)) {
			continue
		}
		if f, err := units.Number(string(v.scalar())); err == nil && f >= 0 {
			before := r.shares[field]
			r.shares[field] = shareField{max(before.most, f), before.fractions || f != float64(int(f))}
			shares = append(shares, bareShare{key, field, f})
		}
	}
	slices.SortFunc(shares, func(a, b bareShare) int { return strings.Compare(a.key, b.key) })
	return shares
}

// readHeld reads a link's fields, with each share on the scale of its field.
func (r *topologyReader) readHeld(h heldLink) error {
	l, unscaled := &r.listed[h.index], object{}
	r.line = l.line
	remarks := make([]string, len(h.shares))
	for i, s := range h.shares {
		field, isLoss := r.shares[s.field], slices.Contains(lossNames, s.field)
		perCent := value{[]byte(strconv.Quote(plainDecimal(s.number) + "%")), h.fields[s.key].line}
		switch {
		case field.most > 100 || field.most > 1 && !isLoss && !slices.Contains(deliveryNames, s.field):
			unscaled[s.key] = h.fields.take(s.key)
		case field.most > 1:
			h.fields[s.key], remarks[i] = perCent, "reaches "+plainDecimal(field.most)+", so it is read as per cent in every link"
		case !isLoss || s.number != 1:
		case field.fractions:
			remarks[i] = "is read as a share, so 1 is a link that loses every frame; if it is per cent, name it loss_pc"
		default:
			h.fields[s.key], remarks[i] = perCent, "is only ever 0 or 1, and is read as per cent, as in Mininet; for a link that loses every frame, write 100%"
		}
	}
	if err := r.readFigures(l, h.fields); err != nil {
		return err
	}
	for i, s := range h.shares {
		if used := !h.fields[s.key].given(); used && remarks[i] != "" {
			r.warnOfField(l.line, "the link field "+strconv.Quote(s.field)+" "+remarks[i])
		}
	}
	maps.Copy(h.fields, unscaled)
	r.warnOfUnused("link", h.fields, harmlessInLinks)
	return nil
}

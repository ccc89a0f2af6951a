package farm

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
)

// A relation is what has been learned of a turbine against its references.
type relation struct {
	References []string `json:"references"`

	// By reference, then as the grid: the ratio's logarithm in thousandths.
	Ratios packed `json:"ratios"`
	// The same: the hours of data in and around each cell.
	Hours packed `json:"hours"`
	// By sector, reference and reference: of the errors of their predictions.
	Covariances packed `json:"covariances"`

	Persistence float64 `json:"persistence"` // hours for which an error lasts
	Floor       float64 `json:"floor"`       // of η, as a share, that no length of data removes
	Spread      float64 `json:"spread"`      // of the ratios' logarithms from one direction to another
	Days        float64 `json:"days"`        // that it was learned from
}

const (
	logUnit        = 1e-3
	covarianceUnit = 2e-6
	leastVariance  = 1e-4 // a deviation of 1 % of rated power
)

// read returns the ratio to a reference at a spot, and the hours behind it.
func (r *relation) read(reference int, at spot) (ratio, hours float64) {
	log := 0.0
	for _, corner := range at {
		log += corner.weight * logUnit * float64(r.Ratios[reference*cells+corner.cell])
		hours += corner.weight * float64(r.Hours[reference*cells+corner.cell])
	}
	return math.Exp(log), hours
}

func (r *relation) covariance(sector, a, b int) float64 {
	k := len(r.References)
	c := covarianceUnit * float64(r.Covariances[(sector*k+a)*k+b])
	if a == b {
		return max(c, leastVariance)
	}
	return max(c, 0)
}

func (r *relation) check() error {
	k := len(r.References)
	switch {
	case k > maxReferences || len(r.Ratios) != k*cells || len(r.Hours) != k*cells || len(r.Covariances) != (sectors+1)*k*k:
		return errors.New("its tables do not fit its references")
	case !(r.Persistence > 0 && r.Floor > 0 && r.Spread >= 0):
		return errors.New("its persistence and floor must be above zero")
	}
	return nil
}

// packed is a table of small whole numbers. In JSON it is base64 of their bytes,
// little-endian.
type packed []int16

func pack(v float64) int16 { return int16(min(max(math.Round(v), -math.MaxInt16), math.MaxInt16)) }

func (p packed) MarshalText() ([]byte, error) {
	data, err := binary.Append(nil, binary.LittleEndian, []int16(p))
	return base64.StdEncoding.AppendEncode(nil, data), err
}

func (p *packed) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil {
		return err
	}
	*p = make(packed, len(data)/2)
	_, err = binary.Decode(data, binary.LittleEndian, []int16(*p))
	return err
}

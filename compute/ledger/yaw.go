package ledger

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
	"windedge/compute/signal"
)

const (
	yawReach = 25 // °, either way

	// Misalignment shows between these shares of rated power.
	yawFrom, yawTo = 0.1, 0.75

	// A fit needs so many hours, and so many bins that each hold an hour.
	yawHours, yawBins = 48, 5

	yawStep = 0.25 // °, of the search

	yawMemory = 30 * day
)

// yawExponents span what field studies find. The vane seldom strays far enough
// to tell them apart, so the interval allows for all, and the estimate takes the
// first unless the data rules that out.
var yawExponents = [...]float64{2, 1.5, 2.5, 3}

func (s *sums) addYaw(m *Machine, table string, w *window, expected float64) {
	vane := w.mean(signal.YawError)
	if math.Abs(vane) < yawReach+0.5 && expected >= yawFrom*m.scale() && expected <= yawTo*m.scale() && !w.flagged(record.Waked) {
		s.add(table, bin(vane, 1, -yawReach, yawReach), w.hours(), w.energy, expected*w.hours())
	}
}

// A yawMonth is the yaw tables of yawMemory.
type yawMonth struct {
	Since           time.Time
	Own, Neighbours record.Table
}

func (b *Book) rememberYaw(midnight time.Time, s *sums) {
	if midnight.Sub(b.Yaw[0].Since).Abs() >= yawMemory && !s.From.IsZero() {
		b.Yaw = [2]yawMonth{{Since: midnight}, b.Yaw[0]}
	}
	now := &b.Yaw[0]
	now.Own, now.Neighbours = addTable(now.Own, s.Tables[tabYawOwn]), addTable(now.Neighbours, s.Tables[tabYawOther])
}

func (b *Book) recentYaw() (own, neighbours record.Table) {
	for _, month := range b.Yaw {
		own, neighbours = addTable(own, month.Own), addTable(neighbours, month.Neighbours)
	}
	return own, neighbours
}

// yawOffset goes by the neighbours if it can.
func yawOffset(own, neighbours record.Table) *record.YawOffset {
	if y := fitYaw(neighbours); y != nil {
		y.Against, y.Caveat = "neighbours", "Wakes and terrain can shift the peak. Confirm on the nacelle before moving the vane."
		return y
	}
	y := fitYaw(own)
	if y != nil {
		y.Against, y.Indicative = "anemometer", true
		y.Caveat = "Indicative: the nacelle's anemometer reads differently in skewed flow, which can shift the result by 10° or more."
	}
	return y
}

// fitYaw fits A·cos^p(θ − θ0) to each bin's ratio of actual to expected energy,
// by weighted least squares in logarithms. The interval is that of the profile
// likelihood, with the variance taken from the scatter of the bins.
func fitYaw(t record.Table) *record.YawOffset {
	type point struct{ vane, log, weight float64 }
	var points []point
	var hours, vane, weights float64
	full := 0
	for key, r := range rows(t) {
		hours, vane = hours+r.at(0), vane+float64(key)*r.at(0)
		if r.at(1) > 0 && r.at(2) > 0 {
			points, weights = append(points, point{float64(key), math.Log(r.at(1) / r.at(2)), r.at(2)}), weights+r.at(2)
		}
		if r.at(0) >= 1 {
			full++
		}
	}
	if hours < yawHours || full < yawBins || len(points) < yawBins {
		return nil
	}
	vane /= hours

	const steps = int(2*yawReach/yawStep) + 1
	var misfit, exponent, usual [steps]float64
	offset := func(i int) float64 { return float64(i)*yawStep - yawReach }
	best, likely := 0, 0
	for i := range steps {
		var x, y, xx, xy, yy float64
		for _, p := range points {
			c := math.Log(math.Cos((p.vane - vane - offset(i)) * angle.Radians))
			x, y, xx, xy, yy = x+p.weight*c, y+p.weight*p.log, xx+p.weight*c*c, xy+p.weight*c*p.log, yy+p.weight*p.log*p.log
		}
		xx, xy, yy = xx-x*x/weights, xy-x*y/weights, yy-y*y/weights
		misfit[i] = math.Inf(1)
		for j, p := range yawExponents {
			squares := max(yy-2*p*xy+p*p*xx, 0)
			if j == 0 {
				usual[i] = squares
			}
			if squares < misfit[i] {
				misfit[i], exponent[i] = squares, p
			}
		}
		if misfit[i] < misfit[best] {
			best = i
		}
		if usual[i] < usual[likely] {
			likely = i
		}
	}
	freedom := float64(len(points) - 3)
	student := 1.96 + 2.4/freedom + 4.6/(freedom*freedom) // its 97.5th percentile, nearly
	limit := misfit[best] * (1 + student*student/freedom)
	if usual[likely] <= limit {
		best, exponent[likely] = likely, yawExponents[0]
	}
	if best == 0 || best == steps-1 {
		return nil // power does not peak within reach
	}
	low, high := best, best
	for i := range steps {
		if misfit[i] <= limit {
			low, high = min(low, i), max(high, i)
		}
	}
	return &record.YawOffset{
		Degrees: offset(best), Low: offset(low) - yawStep, High: offset(high) + yawStep, Exponent: exponent[best], Hours: rounded(hours),
	}
}

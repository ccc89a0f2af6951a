package ledger

import (
	"math"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

// timeScales are those of the Anholt study.
var timeScales = [...]time.Duration{10 * time.Minute, 30 * time.Minute, time.Hour, 6 * time.Hour, day}

const (
	// Taylor's law is fitted between these shares of rated power.
	taylorFrom, taylorTo = 0.02, 0.9

	blockCoverage = 0.9 // the share of a span that must be valid
	leastSpans    = 12  // for a fit
	leastForBand  = 144 // spans of earlier days, before any is held against their band

	pitchStep = 2 // °
)

// A block merges the valid windows of one span of a time scale.
type block struct {
	Start          int64 // Unix time
	Seconds        float64
	Power, Squares float64    // over rated power, weighted by seconds
	TI, Shear      [2]float64 // seconds, and the weighted sum
}

func (b *Book) addVariability(m *Machine, w *window) {
	s := b.today()
	if w.Valid {
		if pitch := w.Signals[signal.Pitch]; known(value(pitch.Mean) + value(pitch.Std)) {
			s.add(tabPitch, bin(*pitch.Mean, pitchStep, -5, 50), 1, *pitch.Std)
		}
		if rotor := w.Signals[signal.RotorSpeed]; known(value(rotor.Mean) + value(rotor.Std)) {
			s.add(tabRotor, bin(*rotor.Mean, 2*m.axes()[axisRotor].step, 0, 50), 1, *rotor.Mean, *rotor.Std)
		}
	}
	mean, std := w.power/m.RatedPower, value(w.Signals[signal.Power].Std)/m.RatedPower
	for i, scale := range timeScales {
		if math.Mod(scale.Seconds(), w.seconds) != 0 {
			continue
		}
		k, start := &b.Blocks[i], w.start.Truncate(scale)
		if k.Start != start.Unix() {
			*k = block{Start: start.Unix()}
		}
		if w.Valid && known(mean+std) {
			k.Seconds, k.Power, k.Squares = k.Seconds+w.seconds, k.Power+mean*w.seconds, k.Squares+(mean*mean+std*std)*w.seconds
			if w.TI != nil {
				row(k.TI[:]).plus(w.seconds, *w.TI*w.seconds)
			}
			if w.MastShear != nil {
				row(k.Shear[:]).plus(w.seconds, *w.MastShear*w.seconds)
			}
		}
		if w.end.Equal(start.Add(scale)) {
			b.closeBlock(m, i)
		}
	}
}

func (b *Book) closeBlock(m *Machine, scale int) {
	k, s := b.Blocks[scale], b.today()
	b.Blocks[scale] = block{}
	mean := k.Power / k.Seconds
	variance := k.Squares/k.Seconds - mean*mean
	if k.Seconds < blockCoverage*timeScales[scale].Seconds() || mean < taylorFrom || mean > taylorTo || !(variance > 1e-12) {
		return
	}
	x, y := math.Log(mean), math.Log(variance)/2
	for _, class := range append(m.classify(k.TI[1]/k.TI[0], k.Shear[1]/k.Shear[0], nan), classAll) {
		s.add(tabTaylor, 100*scale+class, 1, x, y, x*x, x*y, y*y)
	}
	if law, ok := moments(b.Law).fit(); ok && scale == 0 && b.Law[0] >= leastForBand {
		var above, below float64
		if off := (y - law.intercept - law.slope*x) / law.scatter; off > m.TaylorBand {
			above = 1
		} else if off < -m.TaylorBand {
			below = 1
		}
		s.add(tabTotals, totBand, 1, above, below)
	}
}

// moments are the count and the sums of x, y, x², xy and y².
type moments row

type line struct{ slope, intercept, r2, scatter float64 }

// fit is least squares. It fails for few points, or ones too close together in x.
func (m moments) fit() (line, bool) {
	r := row(m)
	n := r.at(0)
	x, y := r.at(1)/n, r.at(2)/n
	xx, xy, yy := r.at(3)/n-x*x, r.at(4)/n-x*y, r.at(5)/n-y*y
	if n < leastSpans || !(xx > 0.01 && yy > 0) {
		return line{}, false
	}
	slope := xy / xx
	return line{slope, y - slope*x, min(xy*xy/(xx*yy), 1), math.Sqrt(max(yy-slope*xy, 0) * n / (n - 2))}, true
}

// Taylor fits Taylor's law for each time scale and class that has enough spans.
// The sums may be those of several turbines.
func (s Settings) Taylor(period *record.Sums) (out []record.Taylor) {
	for key, r := range rows(period.Tables[tabTaylor]) {
		scale, class := key/100, key%100
		if law, ok := moments(r).fit(); ok && key >= 0 && scale < len(timeScales) && class < len(classNames) {
			out = append(out, record.Taylor{
				Class: classNames[class], Seconds: timeScales[scale].Seconds(), Count: int64(r.at(0)),
				Lambda: rounded(law.slope), C0: rounded(math.Exp(law.intercept)), R2: rounded(law.r2),
				Band: rounded(math.Exp(s.TaylorBand * law.scatter)),
			})
		}
	}
	return out
}

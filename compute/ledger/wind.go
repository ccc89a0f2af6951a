package ledger

import (
	"math"

	"windedge/compute/record"
	"windedge/compute/signal"
)

const (
	windStep = 0.5 // m/s
	windBins = 80

	// The rose's speed classes are so many m/s wide, and the last has no end.
	roseStep    = 4
	roseClasses = 5

	// A Weibull fit needs the wind to have been in so many bins.
	weibullBins = 5
)

// designTurbulence is Iref by class.
var designTurbulence = map[string]float64{"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}

// tiLimit is the normal turbulence model's intensity, or NaN without a class.
func (m *Machine) tiLimit(wind float64) float64 {
	ref, ok := designTurbulence[m.DesignClass]
	if !ok {
		return nan
	}
	return ref * (0.75*wind + 5.6) / wind
}

func (s *sums) addWind(m *Machine, w *window) {
	if w.RampsUp != nil && w.RampsDown != nil {
		s.add(tabTotals, totRamps, 1, float64(*w.RampsUp), float64(*w.RampsDown))
	}
	if w.Stationary != nil {
		s.add(tabTotals, totStationary, w.seconds, *w.Stationary*w.seconds)
	}
	speed := w.mean(signal.WindSpeed)
	if !known(w.wind) || !known(speed) || w.faulty() {
		return
	}
	s.add(tabWind, bin(speed, windStep, 0, windBins), w.seconds, speed*w.seconds)
	if sector := w.sector(); sector >= 0 {
		s.add(tabRose, 10*sector+bin(speed-roseStep/2, roseStep, 0, roseClasses-1), w.seconds)
	}
	if ti := value(w.TI); known(ti) && speed >= m.CutIn {
		over := 0.0
		if ti > m.tiLimit(speed) {
			over = 1
		}
		s.add(tabTI, bin(speed, 1, 1, windBins/2), 1, ti, ti*ti, over)
	}
}

// wind fits a Weibull distribution by maximum likelihood, to each bin's mean.
func (s *sums) wind() *record.Wind {
	t := s.Tables[tabWind]
	all := total(t)
	if !(all.at(0) > 0) {
		return nil
	}
	out := &record.Wind{Mean: rounded(all.at(1) / all.at(0))}
	if len(t) < weibullBins {
		return out
	}
	var shares, logs []float64
	meanLog := 0.0
	for _, r := range rows(t) {
		// A cup at rest reads zero, which has no logarithm.
		share, log := r.at(0)/all.at(0), math.Log(max(r.at(1)/r.at(0), windStep/4))
		shares, logs, meanLog = append(shares, share), append(logs, log), meanLog+share*log
	}
	var k, moment float64
	for low, high := 0.3, 30.0; high-low > 1e-7; {
		k, moment = (low+high)/2, 0
		weighted := 0.0
		for i, log := range logs {
			term := shares[i] * math.Exp(k*log)
			moment, weighted = moment+term, weighted+term*log
		}
		if weighted/moment-meanLog < 1/k {
			low = k
		} else {
			high = k
		}
	}
	if k < 29 {
		out.WeibullA, out.WeibullK = number(math.Pow(moment, 1/k)), number(k)
	}
	return out
}

func (s *sums) turbulence(m *Machine) *record.Turbulence {
	all := total(s.Tables[tabTI])
	if !(all.at(0) > 0) {
		return nil
	}
	out := &record.Turbulence{Mean: rounded(all.at(1) / all.at(0))}
	if known(m.tiLimit(1)) {
		out.DesignClass, out.OverLimit = m.DesignClass, ratio(all.at(3), all.at(0))
	}
	for speed, r := range rows(s.Tables[tabTI]) {
		mean := r.at(1) / r.at(0)
		std := math.Sqrt(max(r.at(2)/r.at(0)-mean*mean, 0))
		out.Bins = append(out.Bins, record.TurbulenceBin{
			WindSpeed: float64(speed), Count: int64(r.at(0)), Mean: rounded(mean),
			Representative: rounded(mean + 1.28*std), Limit: number(m.tiLimit(float64(speed))),
		})
	}
	return out
}

func (s *sums) dynamics() *record.Dynamics {
	ramps, still, band := s.row(tabTotals, totRamps), s.row(tabTotals, totStationary), s.row(tabTotals, totBand)
	out := record.Dynamics{
		Stationary: ratio(still.at(1), still.at(0)),
		AboveBand:  ratio(band.at(1), band.at(0)), BelowBand: ratio(band.at(2), band.at(0)),
	}
	if ramps != nil {
		out.RampsUp, out.RampsDown = new(int64(ramps.at(1))), new(int64(ramps.at(2)))
	}
	if out == (record.Dynamics{}) {
		return nil
	}
	return &out
}

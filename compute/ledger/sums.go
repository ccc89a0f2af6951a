package ledger

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"windedge/compute/record"
)

// The books of record.Sums. Each has an account for every name.
const (
	byCategory = "category"
	byAlarm    = "alarm"
	byFlag     = "flag"
	byState    = "state"
)

// The columns of an account.
const (
	accSeconds  = iota
	accActual   // kWh
	accLost     // kWh
	accMeasured // seconds with an actual energy
	accJudged   // seconds with a loss
	accExcused  // kWh of the loss
)

// The tables of record.Sums, with their keys and columns. Sums over windows of
// the wind are weighted by seconds, and η's are energies in kWh.
const (
	tabEta       = "eta"        // by reference: actual, expected, seconds
	tabSectors   = "sectors"    // by sector: see secSeconds
	tabSectorEta = "sector_eta" // by sector·100 + m/s: actual, expected
	tabRose      = "rose"       // by sector·10 + speed class: seconds
	tabClasses   = "classes"    // by class: seconds, actual, expected
	tabWind      = "wind"       // by 0.5 m/s: seconds, Σ speed
	tabTI        = "ti"         // by 1 m/s: windows, Σ TI, Σ TI², windows over the limit
	tabCurve     = "curve"      // by 0.5 m/s: windows, Σ power²
	tabTaylor    = "taylor"     // by scale·100 + class: see moments
	tabPitch     = "pitch"      // by 2° of mean: windows, Σ deviation
	tabRotor     = "rotor"      // by the rotor axis's step: windows, Σ mean, Σ deviation
	tabYawOwn    = "yaw"        // by 1° of vane: hours, actual, expected
	tabYawOther  = "yaw_farm"   // the same, with what the neighbours expect
	tabTotals    = "totals"     // see totValid
	histCurve    = "curve_bins" // a histogram of valid windows: Σ power and Σ speed, in hundredths
)

// The rows of tabTotals.
const (
	totValid      = iota // seconds
	totStops             // begun, seconds, gaps between, seconds between
	totRamps             // windows, up, down
	totStationary        // seconds, stationary seconds
	totBand              // spans, above, below
	totRotor             // at part load: windows, Σ W/v³, Σ rpm/v
)

// The columns of tabSectors.
const (
	secSeconds = iota
	secEnergy
	secWaked // seconds
	secWindSeconds
	secWind
	secValid // seconds
)

// maxAccounts bounds a book, as there is no end to alarm codes. Further names go
// under otherAccount.
const (
	maxAccounts  = 48
	otherAccount = "other"
)

// A row is the sums of one key or name.
type row []float64

func (r row) at(column int) float64 {
	if column < len(r) {
		return r[column]
	}
	return 0
}

// plus adds values to the row's columns, and lengthens it if need be.
func (r row) plus(values ...float64) row {
	for i, v := range values {
		if i == len(r) {
			r = append(r, 0)
		}
		if known(v) {
			r[i] += v
		}
	}
	return r
}

func findKey(t record.Table, key int) (int, bool) {
	return slices.BinarySearchFunc(t, float64(key), func(r []float64, key float64) int { return cmp.Compare(row(r).at(0), key) })
}

func addRow(t record.Table, key int, values ...float64) record.Table {
	i, found := findKey(t, key)
	if !found {
		t = slices.Insert(t, i, []float64(nil))
	}
	if len(t[i]) == 0 {
		t[i] = append(make([]float64, 0, 1+len(values)), float64(key))
	}
	t[i] = append(t[i][:1], row(t[i][1:]).plus(values...)...)
	return t
}

func addTable(to, from record.Table) record.Table {
	for key, r := range rows(from) {
		to = addRow(to, key, r...)
	}
	return to
}

// rows ranges over a table's keys and sums.
func rows(t record.Table) func(func(int, row) bool) {
	return func(yield func(int, row) bool) {
		for _, r := range t {
			if len(r) > 0 && !yield(int(r[0]), r[1:]) {
				return
			}
		}
	}
}

func total(t record.Table) (sum row) {
	for _, r := range rows(t) {
		sum = sum.plus(r...)
	}
	return sum
}

// sums gives record.Sums the methods that only this package needs.
type sums record.Sums

func (s *sums) add(table string, key int, values ...float64) {
	if s.Tables == nil {
		s.Tables = map[string]record.Table{}
	}
	s.Tables[table] = addRow(s.Tables[table], key, values...)
}

func (s *sums) row(table string, key int) row {
	if i, found := findKey(s.Tables[table], key); found && len(s.Tables[table][i]) > 0 {
		return s.Tables[table][i][1:]
	}
	return nil
}

func (s *sums) post(book, name string, values ...float64) {
	if s.Books == nil {
		s.Books = map[string]map[string][]float64{}
	}
	if s.Books[book] == nil {
		s.Books[book] = map[string][]float64{}
	}
	s.Books[book][name] = row(s.Books[book][name]).plus(values...)
}

// balance adds up the categories.
func (s *sums) balance() (sum row) {
	for _, name := range slices.Sorted(maps.Keys(s.Books[byCategory])) {
		sum = sum.plus(s.Books[byCategory][name]...)
	}
	return sum
}

// Seen returns the seconds of all the windows in s.
func Seen(s *record.Sums) float64 { return (*sums)(s).balance().at(accSeconds) }

// Merge adds the sums of from to those of into, which may be empty. It keeps no
// part of from.
func Merge(into, from *record.Sums) {
	s := (*sums)(into)
	s.Version = record.SumsVersion
	if s.From.IsZero() || !from.From.IsZero() && from.From.Before(s.From) {
		s.From = from.From
	}
	if from.To.After(s.To) {
		s.To = from.To
	}
	s.LongestStop = max(s.LongestStop, from.LongestStop)
	for book, accounts := range from.Books {
		for name, values := range accounts {
			s.post(book, name, values...)
		}
	}
	for name, t := range from.Tables {
		for key, r := range rows(t) {
			s.add(name, key, r...)
		}
	}
	for name, h := range from.Histograms {
		if h != nil && h.XStep > 0 && h.YStep > 0 {
			mergeCells(s.histogram(name, h.XStep, h.YStep), h)
		}
	}
}

// sealed returns a copy of a day's working sums as they are published.
func (s *sums) sealed() *record.Sums {
	out := new(record.Sums)
	Merge(out, (*record.Sums)(s))
	short := func(r []float64) []float64 {
		for i, v := range r {
			r[i] = rounded(v)
		}
		for len(r) > 1 && r[len(r)-1] == 0 {
			r = r[:len(r)-1]
		}
		return r
	}
	for _, accounts := range out.Books {
		for name, r := range accounts {
			if accounts[name] = short(r); r[accSeconds] == 0 {
				delete(accounts, name)
			}
		}
	}
	for _, t := range out.Tables {
		for i := range t {
			t[i] = short(t[i])
		}
	}
	for name, h := range out.Histograms {
		if len(h.Cells) == 0 {
			delete(out.Histograms, name)
		}
		for i := 0; i < len(h.Cells) && name != histCurve; i++ {
			for j, joules := range h.Cells[i].Sums {
				h.Cells[i].Sums[j] = int64(math.Round(float64(joules) / (cellKWh * 3.6e6)))
			}
		}
	}
	return out
}

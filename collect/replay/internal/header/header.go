// Package header works out which signal a column's or a tag's name stands for.
package header

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"windedge/collect/table"
	"windedge/compute/signal"
)

// A Statistic is one of the four numbers that sum up a signal.
type Statistic int

// The statistics. A sample counts as a mean.
const (
	Mean Statistic = iota
	Std
	Min
	Max
)

// Suffix returns what the statistic adds to a signal's name.
func (s Statistic) Suffix() string { return [...]string{"", "_std", "_min", "_max"}[s] }

// A Fit says how closely a name matches. Of two names for one signal, the
// closer is taken.
type Fit int

// From the closest.
const (
	Exact    Fit = iota // the signal's own name
	Common              // a name that exports use
	AtHeight            // such a name with a height
	BadUnit             // a name with a unit that the signal cannot have
)

// A Meaning is what a name stands for.
type Meaning struct {
	Signal    string
	Statistic Statistic
	Unit      string
	Fit       Fit
}

var statistics = map[string]Statistic{
	"mean": Mean, "avg": Mean, "average": Mean, "ave": Mean, "av": Mean, "mittel": Mean,
	"std": Std, "sd": Std, "stddev": Std, "stdev": Std, "stdv": Std, "standarddeviation": Std,
	"min": Min, "minimum": Min, "max": Max, "maximum": Max,
}

// unitWords are units as they appear in a name without brackets.
var unitWords = map[string]string{
	"kw": "kW", "mw": "MW", "w": "W", "ms": "m/s", "mps": "m/s", "kmh": "km/h", "kph": "km/h", "mph": "mph", "knots": "kn",
	"kn": "kn", "kt": "kn", "kts": "kn", "deg": "deg", "degrees": "deg", "rad": "rad", "rpm": "rpm", "rads": "rad/s",
	"c": "degC", "degc": "degC", "k": "K", "f": "degF", "degf": "degF", "hpa": "hPa", "mbar": "hPa", "pa": "Pa", "kpa": "kPa",
	"meterssecond": "m/s", "metressecond": "m/s", "celsius": "degC", "pct": "%", "percent": "%", "knm": "kNm", "nm": "Nm",
}

// synonyms are the keys that exports use: in plain words, from IEC 61400-25,
// and in the makers' abbreviations.
var synonyms = map[string]string{
	signal.Power:            "(lv)?(active|act|real|output|electrical|grid|grdprod)?(power|pwr)(output)?|wtur1?w|(wirk)?leistung|puissance(active)?",
	signal.PowerSetpoint:    "(active)?power(setpoint|reference|limit)",
	signal.PotentialPower:   "(potential|possible|available)(active)?power",
	signal.WindSpeed:        "(nacelle|amb|ambient)?wind(speed|spd|velocity)|ws|wspd|acwindsp|(wmet1?)?horwdspd|windgeschwindigkeit|vitesse(du)?vent",
	signal.WindDirection:    "(absolute)?winddir(ection)?|ambwinddirabs|wd|wdir|(wmet1?)?horwddir|windrichtung",
	signal.NacelleDirection: "nac(el|elle)?(dir|direction|pos|position|angle|heading|orientation)|yaw(angle|position|pos|direction)|wnac1?dir|gondelposition",
	signal.Vane:             "(wind)?vane(position|angle)?(12)?|relativewinddir(ection)?|(amb)?winddir(ection)?relative|(wmet1?)?horwddirrel",
	signal.Pitch:            "(blade|blds)?pitch(angle|position|pos)?[a1]?|bladeangle(pitchposition)?[a1]?|(wrot1?)?blpthangval|pitchwinkel",
	signal.RotorSpeed:       "(rotor|rtr)(speed|rpm)|(wrot1?)?rotspd|rotordrehzahl",
	signal.GeneratorSpeed:   "gen(erator)?(speed|rpm)|wgen1?(rot)?spd|generatordrehzahl",
	signal.Temperature:      "((nacelle)?ambient|amb|outdoor|outside|external|air)?temp(erature)?|t2m|(wmet1?)?envtmp|au(ss|ß)entemperatur",
	signal.Pressure:         "(air|ambient|atmospheric|barometric)?pressure|(wmet1?)?envpres|luftdruck",
	signal.Humidity:         "(relative|rel|air)?humidity|rh|(wmet1?)?envhum",
	signal.Status:           "status(code)?|operatingstate|(wtur1?)?turst",
	signal.Alarm:            "(alarm|fault|error)code",
}

// codes are ENGIE's. They are so short that they count only with a statistic.
var codes = map[string]string{
	"p": signal.Power, "ba": signal.Pitch, "va": signal.Vane, "ot": signal.Temperature,
	"ya": signal.NacelleDirection, "wa": signal.WindDirection, "rs": signal.RotorSpeed, "ds": signal.GeneratorSpeed,
}

// A Vocabulary knows the signals' names.
type Vocabulary struct {
	own   map[string]string // by key
	cache map[table.Column]Meaning
}

// NewVocabulary knows the signals that have a fixed meaning, and further ones.
func NewVocabulary(further []string) *Vocabulary {
	v := &Vocabulary{map[string]string{}, map[table.Column]Meaning{}}
	for _, name := range slices.Concat(further, signal.Names()) {
		v.own[table.Key(name)] = name
	}
	return v
}

type synonym struct {
	signal  string
	pattern *regexp.Regexp
}

var compiledSynonyms = sync.OnceValue(func() (all []synonym) {
	for _, name := range slices.Sorted(maps.Keys(synonyms)) {
		all = append(all, synonym{name, regexp.MustCompile("^(?:wtc|wtg|turbine)?(?:" + synonyms[name] + ")$")})
	}
	return all
})

// Meaning returns what a column stands for. Signal is "" if that is not known.
func (v *Vocabulary) Meaning(c table.Column) Meaning {
	m, ok := v.cache[c]
	if !ok && len(c.Key) <= 80 {
		if m = v.meaning(c); len(v.cache) < 4096 {
			v.cache[c] = m
		}
	}
	return m
}

func (v *Vocabulary) meaning(c table.Column) Meaning {
	name, statistic := Split(Safe(c))
	if own := v.own[table.Key(name)]; own != "" && fits(own, c.Unit) {
		return Meaning{own, statistic, c.Unit, Exact}
	}
	m, ok := v.common(c.Key, c.Unit)
	if lower := strings.ToLower(name); signal.Family(lower) != "" && signal.Family(lower) != lower &&
		(!ok || m.Fit == AtHeight) && strings.Contains(c.Name, "_") && fits(lower, c.Unit) {
		return Meaning{lower, statistic, c.Unit, Exact} // a further sensor, such as wind_speed_low
	}
	if !ok || fits(m.Signal, c.Unit) {
		return m
	}
	// What is in brackets may be more than a unit: "Power (max, kW)".
	if longer, ok := v.common(c.Key+table.Key(c.Unit), ""); ok && table.Key(c.Unit) != "" {
		return longer
	}
	m.Fit = BadUnit
	return m
}

func fits(name, unit string) bool {
	_, _, err := Convert(name, unit)
	return err == nil
}

// common reads a key as a signal's name, with a statistic before or after it,
// and a height and a unit after it. It tries the longest name first.
func (v *Vocabulary) common(key, unit string) (Meaning, bool) {
	for end := len(key); end > 0; end-- {
		for start := range end {
			if start > len("standarddeviation") {
				break
			}
			before, counted := statistics[key[:start]]
			if start > 0 && !counted {
				continue
			}
			for _, t := range tails(key[end:], tail{statistic: before, counted: counted}) {
				m := Meaning{v.lookUp(key[start:end], t.counted), t.statistic, unit, Common}
				if m.Signal == "" || t.unit != "" && (signal.Default(m.Signal, 0).Unit == "" || !fits(m.Signal, t.unit)) {
					continue
				}
				if unit == "" {
					m.Unit = t.unit
				}
				if t.height {
					m.Fit = AtHeight
				}
				return m, true
			}
		}
	}
	return Meaning{}, false
}

func (v *Vocabulary) lookUp(key string, withStatistic bool) string {
	if name := v.own[key]; name != "" {
		return name
	}
	for _, s := range compiledSynonyms() {
		if s.pattern.MatchString(key) {
			return s.signal
		}
	}
	if withStatistic {
		return codes[key]
	}
	return ""
}

// A tail is what follows the signal in a name.
type tail struct {
	statistic       Statistic
	counted, height bool
	unit            string
}

var heightWord = regexp.MustCompile(`^(at)?(\d{2,3}m?|\dm)$`)

// tails returns each way to read key as a statistic, a unit and a height.
func tails(key string, t tail) (all []tail) {
	if key == "" {
		return []tail{t}
	}
	for n := len(key); n > 0; n-- {
		next := t
		if s, ok := statistics[key[:n]]; ok && !t.counted {
			next.statistic, next.counted = s, true
		} else if unit := unitWords[key[:n]]; unit != "" && t.unit == "" {
			next.unit = unit
		} else if !t.height && n <= 6 && heightWord.MatchString(key[:n]) {
			next.height = true
		} else {
			continue
		}
		all = append(all, tails(key[n:], next)...)
	}
	return all
}

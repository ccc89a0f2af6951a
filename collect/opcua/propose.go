package opcua

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"windedge/compute/signal"
)

// A standardName is a logical node and data object of IEC 61400-25-2, or a
// common spelling of one. Earlier ones are preferred for the same signal.
type standardName struct {
	node, object, signal string
}

var standardNames = []standardName{
	{"WTUR", "W", signal.Power},
	{"WMET", "HorWdSpd", signal.WindSpeed},
	{"WNAC", "WdSpd", signal.WindSpeed},
	{"WMET", "HorWdDir", signal.WindDirection},
	{"WMET", "HorWdDirRel", signal.Vane},
	{"WMET", "EnvTmp", signal.Temperature},
	{"WNAC", "ExTmp", signal.Temperature},
	{"WMET", "EnvPres", signal.Pressure},
	{"WMET", "EnvHum", signal.Humidity},
	{"WNAC", "Dir", signal.NacelleDirection},
	{"WROT", "RotSpd", signal.RotorSpeed},
	{"WROT", "BlPthAngVal", signal.Pitch},
	{"WGEN", "RotSpd", signal.GeneratorSpeed},
	{"WGEN", "Spd", signal.GeneratorSpeed},
	{"WTUR", "TurSt", signal.Status},
}

// standardForm matches the end of a name whose separators are dots: a logical
// node with its instance, a functional constraint, a data object with its
// number, and the attributes that lead to the measured value (and not to its
// quality, time, limits or average).
var standardForm = regexp.MustCompile(
	`(?i)^(.*?)(W[A-Z]{3})\d*\.(?:(?:MX|ST)\.)?([A-Z]+)\.?\d*((?:\.(?:mag|instMag|mxVal|stVal|actSt|val|value|f|i))*)$`)

// A Proposal is a tag map for one turbine.
type Proposal struct {
	Name string // what comes before the standard names, such as "Farm.T01"; may be ""
	Tags []ProposedTag
}

// A ProposedTag is a variable that has the standard's name for a signal.
type ProposedTag struct {
	Signal string
	Tag
	Unit  string // the server's, if windedge can convert from it
	Doubt string // what the user should check, if anything
}

type match struct {
	standard   int // index in standardNames
	attributes string
	variable   Variable
}

// Propose picks out the variables that have IEC 61400-25 names, by their path
// or else their id, with a proposal for each turbine.
func Propose(variables []Variable) []Proposal {
	matches := make(map[string][]match)
	for _, v := range variables {
		_, name, _ := strings.Cut(v.Node, ";s=")
		turbine, m, ok := matchName(v.Path)
		if !ok {
			turbine, m, ok = matchName(name)
		}
		// A variable that has no value just now is given the benefit of the doubt.
		if ok && (numeric(v.reading.kind) || v.Type == "") {
			m.variable = v
			matches[turbine] = append(matches[turbine], m)
		}
	}
	var proposals []Proposal
	for _, turbine := range slices.Sorted(maps.Keys(matches)) {
		slices.SortStableFunc(matches[turbine], compareMatches)
		p := Proposal{Name: turbine}
		for _, m := range matches[turbine] {
			if tag := m.propose(); len(p.Tags) == 0 || p.Tags[len(p.Tags)-1].Signal != tag.Signal {
				p.Tags = append(p.Tags, tag)
			}
		}
		proposals = append(proposals, p)
	}
	return proposals
}

func matchName(name string) (turbine string, m match, ok bool) {
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' })
	parts := standardForm.FindStringSubmatch(strings.Join(words, "."))
	if parts == nil {
		return "", match{}, false
	}
	i := slices.IndexFunc(standardNames, func(s standardName) bool {
		return strings.EqualFold(s.node, parts[2]) && strings.EqualFold(s.object, parts[3])
	})
	return strings.TrimRight(parts[1], ".-"), match{standard: i, attributes: strings.ToLower(parts[4])}, i >= 0
}

// compareMatches groups matches by signal, each with its best first.
func compareMatches(a, b match) int {
	group := func(m match) int {
		return slices.IndexFunc(standardNames, func(s standardName) bool { return s.signal == standardNames[m.standard].signal })
	}
	flaws := func(m match) (n int) {
		if m.variable.Type == "" {
			n += 2
		}
		if m.scaled() {
			n++
		}
		return n
	}
	return cmp.Or(group(a)-group(b), flaws(a)-flaws(b), a.standard-b.standard)
}

// scaled reports whether the match is a value's integer form, whose scale
// factor is given elsewhere.
func (m match) scaled() bool { return strings.HasSuffix(m.attributes, ".i") }

func (m match) propose() ProposedTag {
	v := m.variable
	t := ProposedTag{Signal: standardNames[m.standard].signal, Tag: Tag{Node: v.node}}
	var doubts []string
	if v.Type != "" && v.reading.length != scalar {
		t.Index = new(0)
		doubts = append(doubts, fmt.Sprintf("the first of %d elements", v.reading.length))
	}
	if m.scaled() {
		doubts = append(doubts, "an integer: check its scale")
	}
	own := signal.Default(t.Signal, 0).Unit
	switch _, _, err := signal.Convert(t.Signal, v.Unit); {
	case own == "":
	case v.Unit == "":
		doubts = append(doubts, "no unit given: taken as "+own)
	case err != nil:
		doubts = append(doubts, fmt.Sprintf("the server's unit %q is not known: taken as %s", v.Unit, own))
	default:
		t.Unit = v.Unit
	}
	t.Doubt = strings.Join(doubts, "; ")
	return t
}

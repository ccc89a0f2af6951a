package opcua

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"windedge/collect/opcua/opcuatest"
)

var wholeServer = Scope{Depth: 10, Variables: 1000}

func browse(t *testing.T, d Device, scope Scope) Listing {
	t.Helper()
	listing, err := Browse(t.Context(), d, scope)
	if err != nil {
		t.Fatal(err)
	}
	return listing
}

func wantLines[T any](t *testing.T, items []T, line func(T) string, want ...string) {
	t.Helper()
	var got []string
	for _, item := range items {
		got = append(got, line(item))
	}
	if g, w := strings.Join(got, "\n"), strings.Join(want, "\n"); g != w {
		t.Errorf("got\n%s\nwant\n%s", g, w)
	}
}

func variableLine(v Variable) string {
	return strings.Join([]string{v.Path, v.Node, v.Type, v.Value, v.Unit}, "|")
}

func proposalLine(p Proposal) string {
	line := p.Name + ":"
	for _, tag := range p.Tags {
		line += fmt.Sprintf(" %s=%s", tag.Signal, strings.TrimPrefix(tag.Node, "nsu=urn:wtg;s="))
		if tag.Index != nil {
			line += fmt.Sprintf("[%d]", *tag.Index)
		}
		if tag.Unit != "" {
			line += "(" + tag.Unit + ")"
		}
	}
	return line
}

func TestBrowseShowsTypesValuesAndUnits(t *testing.T) {
	server := startServer(t)
	server.SetValue("wind", float32(7.93))
	server.SetUnit("wind", "m/s")
	server.SetValue("energy", uint64(18446744073709551615))
	server.SetValue("on", true)
	server.SetValue("blades", []int16{1, 2, 3})
	server.SetValue("since", time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC))
	server.SetValue("text\x1b[2J", "a\n"+strings.Repeat("b", 100))
	server.Set("broken", 1)
	server.SetStatus("broken", 0x808C0000)
	wantLines(t, browse(t, device(server.URL()), wholeServer).Variables, variableLine,
		"wind|nsu=urn:wtg;s=wind|Float|7.93|m/s",
		"energy|nsu=urn:wtg;s=energy|UInt64|18446744073709551615|",
		"on|nsu=urn:wtg;s=on|Boolean|true|",
		"blades|nsu=urn:wtg;s=blades|Int16[3]|[1 2 3]|",
		"since|nsu=urn:wtg;s=since|DateTime|2020-01-02T03:04:05Z|",
		`text�[2J|nsu=urn:wtg;s=text�[2J|String|"a\n`+strings.Repeat("b", 35)+"…|",
		"broken|nsu=urn:wtg;s=broken|Double|BadSensorFailure|")
	awaitStats(t, server, 0, 0, 0)
}

func TestBrowseFollowsPagesAndKeepsToItsScope(t *testing.T) {
	server := startServer(t)
	server.SetFaults(opcuatest.Faults{ReadLimit: 30, HideReadLimit: true})
	manyVariables(server, 250)
	d := device(server.URL())
	for _, c := range []struct {
		scope            Scope
		variables        int
		tooDeep, tooMany bool
	}{
		{Scope{Depth: 1, Variables: 250}, 250, false, false},
		{Scope{Depth: 1, Variables: 120}, 120, false, true},
		{Scope{Depth: 0, Variables: 250}, 0, true, false},
	} {
		l := browse(t, d, c.scope)
		if len(l.Variables) != c.variables || l.TooDeep != c.tooDeep || l.TooMany != c.tooMany {
			t.Errorf("%+v: got %d variables, too deep %v, too many %v", c, len(l.Variables), l.TooDeep, l.TooMany)
		}
	}
	for root, want := range map[string]string{"foo": "not a node id", "ns=2;s=no": "BadNodeIdUnknown", "nsu=urn:no;i=1": "no such namespace"} {
		if _, err := Browse(t.Context(), d, Scope{Root: root}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("root %s: got %v, want %s", root, err, want)
		}
	}
}

func TestProposalsComeFromStandardNames(t *testing.T) {
	server := startServer(t)
	for _, name := range strings.Fields(`
		T01.WTUR.W T01.WMET.HorWdSpd T01.WMET.HorWdDir T01.WMET.EnvTmp T01.WNAC.Dir T01.WROT.RotSpd T01.WGEN.RotSpd T01.WNAC.WdSpd
		T-2/WTUR1$MX$W$mag$i T-2/WTUR1$MX$W$mag$f T-2/WTUR1$MX$W$q T-2/WROT1.BlPthAngVal1 T-2/WROT1.BlPthAngVal2
		T03_wnac_wdspd T03_WTUR_Wh T03_WTUR_W_max T03_WTUR_DmdW T03_WGEN_W T03_WMET_HorWdDir_avg`) {
		server.Set(name, 1)
	}
	server.SetValue("T01.WROT.BlPthAngVal", []float32{1, 2, 3})
	server.SetValue("T03_WNAC_Dir", "north")
	server.SetUnit("T01.WTUR.W", "W")
	server.SetUnit("T01.WMET.EnvTmp", "K")
	server.SetUnit("T01.WNAC.Dir", "gon")
	proposals := Propose(browse(t, device(server.URL()), wholeServer).Variables)
	wantLines(t, proposals, proposalLine,
		"T-2: power=T-2/WTUR1$MX$W$mag$f pitch=T-2/WROT1.BlPthAngVal1",
		"T01: power=T01.WTUR.W(W) wind_speed=T01.WMET.HorWdSpd wind_direction=T01.WMET.HorWdDir temperature=T01.WMET.EnvTmp(K)"+
			" nacelle_direction=T01.WNAC.Dir rotor_speed=T01.WROT.RotSpd pitch=T01.WROT.BlPthAngVal[0] generator_speed=T01.WGEN.RotSpd",
		"T03: wind_speed=T03_wnac_wdspd")
	wantLines(t, proposals[1].Tags[:5], func(t ProposedTag) string { return t.Doubt },
		"", "no unit given: taken as m/s", "no unit given: taken as °", "", `the server's unit "gon" is not known: taken as °`)
}

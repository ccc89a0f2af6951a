//go:build peers

package opcua

import (
	"bufio"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A peer is a running testdata/peers/opcua_server.js.
type peer struct {
	t                testing.TB
	cmd              *exec.Cmd
	in               io.Writer
	out              *bufio.Scanner
	url, fingerprint string
}

func startPeer(t testing.TB, pki string, args ...string) *peer {
	t.Helper()
	script := filepath.Join("..", "..", "testdata", "peers", "opcua_server.js")
	p := &peer{t: t, cmd: exec.Command("node", slices.Concat([]string{script, "--control", "--pki", pki}, args)...)}
	out, err := p.cmd.StdoutPipe()
	if err == nil {
		p.cmd.Stderr = p.cmd.Stdout
		p.in, err = p.cmd.StdinPipe()
	}
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.kill)
	p.out = bufio.NewScanner(out)
	p.fingerprint, p.url = p.line("fingerprint "), p.line("ready ")
	return p
}

// line returns the rest of the next line that has the prefix.
func (p *peer) line(prefix string) string {
	p.t.Helper()
	defer time.AfterFunc(3*longEnough, func() { p.cmd.Process.Kill() }).Stop()
	var other []string
	for p.out.Scan() {
		if rest, ok := strings.CutPrefix(p.out.Text(), prefix); ok {
			return rest
		}
		other = append(other, p.out.Text())
	}
	p.t.Fatalf("node-opcua ended:\n%s", strings.Join(other, "\n"))
	return ""
}

func (p *peer) do(command string) string {
	p.t.Helper()
	fmt.Fprintln(p.in, command)
	return p.line("done ")
}

func (p *peer) awaitSessions(want string) {
	p.t.Helper()
	eventually(p.t, func() error {
		if got := p.do("sessions"); got != want {
			return fmt.Errorf("the server has %s sessions, want %s", got, want)
		}
		return nil
	})
}

func (p *peer) kill() {
	p.cmd.Process.Kill()
	p.cmd.Wait()
}

// restart kills the server and starts another on its port.
func (p *peer) restart(pki string, args ...string) *peer {
	p.kill()
	return startPeer(p.t, pki, append(args, "--port", p.url[strings.LastIndex(p.url, ":")+1:])...)
}

// TestPeerWithoutSecurity has a server whose clock is a quarter of an hour slow
// throughout.
func TestPeerWithoutSecurity(t *testing.T) {
	server := startPeer(t, t.TempDir(), "--many=250", "--read-limit=100", "--max-sessions=2", "--clock-offset=-900",
		"wind=8", "power=900", "b=true:Boolean", "i8=-128:SByte", "u8=255:Byte", "i16=-32768:Int16", "u16=65535:UInt16",
		"i32=-2147483648:Int32", "u32=4294967295:UInt32", "i64=-5000000000:Int64", "u64=5000000000:UInt64",
		"f=-7.25:Float", "a=[1.5,2.5,3.5]:Float", `s="7":String`)
	openBoth := func(name string, names []string, test func(probe)) {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, subscribe bool) {
				d := device(server.url, names...)
				d.Subscribe, d.Timeout = subscribe, 3*time.Second
				if i := slices.Index(names, "a"); i >= 0 {
					d.Tags[i].Index = new(2)
				}
				test(open(t, d))
			})
		})
	}
	openBoth("types", strings.Fields("b i8 u8 i16 u16 i32 u32 i64 u64 s f a i=2256 i=2259"), func(p probe) {
		p.await(1.0, -128.0, 255.0, -32768.0, 65535.0, -2147483648.0, 4294967295.0, -5e9, 5e9, "String", -7.25, 3.5, "ExtensionObject", 0.0)
	})
	ids := []string{"ns=2;i=1001", "nsu=urn:wtg;g=09087e75-8e5e-499b-954f-f2a9603db28a", "ns=2;b=AQID/w==", "ns=2;s=V40;0;3", "i=2253", "nothing"}
	openBoth("node ids", ids, func(p probe) { p.await(1.0, 2.0, 3.0, 4.0, "not a variable", "BadNodeIdUnknown") })

	var names []string
	var values []any
	for i := range 250 {
		names, values = append(names, fmt.Sprintf("Many.%d", i)), append(values, float64(i))
	}
	openBoth("read limit", names, func(p probe) { p.await(values...) })

	openBoth("statuses", []string{"wind", "power"}, func(p probe) {
		for _, c := range [][2]any{
			{"8 Good", 8.0}, {"9 BadSensorFailure", "BadSensorFailure"}, {"10 GoodLocalOverride", 10.0},
			{"11 UncertainLastUsableValue", "UncertainLastUsableValue"}, {"8 Good", 8.0},
		} {
			server.do(fmt.Sprint("set wind ", c[0]))
			p.await(c[1], 900.0)
		}
	})
	openBoth("session dies", []string{"power"}, func(p probe) {
		p.await(900.0)
		server.do("drop-sessions")
		server.do("set power 901")
		if !p.device.Subscribe { // a subscription may hear of it in time to lose no sample
			p.refused("BadSession")
		}
		p.await(901.0)
		server.awaitSessions("1")
		server.do("set power 900")
	})
	openBoth("reconnects", []string{"power"}, func(p probe) {
		p.pool.now = hastyPool().now
		for range 10 { // far more than the server has sessions
			p.await(900.0)
			p.session.channel.Fail(io.EOF)
		}
		p.await(900.0)
		server.awaitSessions("1")
	})

	t.Run("sessions refused", func(t *testing.T) {
		first, second := open(t, device(server.url, "power")), open(t, device(server.url, "power"))
		first.expect(900.0)
		second.expect(900.0)
		pool, advance := steppedPool()
		third := openIn(t, pool, device(server.url, "power"))
		var before, after int
		fmt.Sscan(server.do("session-requests"), &before)
		for range 600 {
			third.refused("BadTooManySessions")
			advance(100 * time.Millisecond)
		}
		if fmt.Sscan(server.do("session-requests"), &after); after-before != 5 {
			t.Errorf("%d attempts in a minute, want 5", after-before)
		}
		second.Close()
		third.expect(900.0)
		server.awaitSessions("2")
	})
	t.Run("shared session", func(t *testing.T) {
		pool := NewPool()
		var probes []probe
		for i := range 30 {
			d := device(server.url, "wind", names[i])
			d.Subscribe = i%4 == 0
			probes = append(probes, openIn(t, pool, d))
			probes[i].expect(8.0, values[i])
		}
		server.do("set wind 12")
		for i, p := range probes {
			p.await(12.0, values[i])
		}
		server.awaitSessions("1")
	})
	server.awaitSessions("0")
}

func TestPeerEncryptedThroughRestarts(t *testing.T) {
	pki, secure := t.TempDir(), []string{"--secure", "--login=scada:s3cret"}
	server := startPeer(t, pki, append(secure, "wind=8", "gone=1", "power=900")...)
	d := device(server.url, "wind", "gone", "ns=2;s=power")
	d.StateDir, d.Username, d.Literal = t.TempDir(), "scada", "s3cret"
	open(t, d).refused("not known", server.fingerprint)
	d.ServerFingerprint = []string{server.fingerprint}
	polled := open(t, d)
	d.Subscribe = true
	probes := []probe{polled, open(t, d)}
	for _, p := range probes {
		p.expect(8.0, 1.0, 900.0)
	}
	d.Literal = "wrong"
	open(t, d).refused("log in", "check the login")

	// It comes back with a node missing, and with the same names in a new
	// namespace that has taken the old one's index.
	server.kill()
	for _, p := range probes {
		p.awaitError()
	}
	server = server.restart(pki, append(secure, "--decoy", "wind=9", "power=1000")...)
	for _, p := range probes {
		p.await(9.0, "BadNodeIdUnknown", 1000.0)
	}

	server = server.restart(t.TempDir(), append(secure, "wind=10")...)
	for _, p := range probes {
		eventually(t, func() error {
			if err := p.read(); err == nil || !strings.Contains(err.Error(), "not the pinned one") || !strings.Contains(err.Error(), server.fingerprint) {
				return fmt.Errorf("a server with a new certificate gave %v", err)
			}
			return nil
		})
	}
	if n := server.do("session-requests"); n != "0" {
		t.Errorf("a server with a new certificate was asked for %s sessions", n)
	}
}

// TestPeerPoliciesAndLogins has a server with a 4096-bit key, short-lived
// tokens and a clock that is two hours slow.
func TestPeerPoliciesAndLogins(t *testing.T) {
	pki := t.TempDir()
	args := []string{"--secure", "--strict", "--login=scada:s3cret", "--key-bits=4096", "--token-lifetime=4000", "--clock-offset=-7200", "wind=8"}
	server := startPeer(t, pki, args...)
	d := device(server.url, "wind")
	d.StateDir, d.Username, d.Literal, d.ServerFingerprint = t.TempDir(), "scada", "s3cret", []string{server.fingerprint}

	// Untrusted at first, with the same certificate each time.
	kept := filepath.Join(d.StateDir, "opcua", "client.der")
	for range 2 {
		open(t, d).refused("server says Bad", "does not trust windedge yet", kept)
	}
	rejected, _ := filepath.Glob(filepath.Join(pki, "server", "rejected", "*"))
	if len(rejected) != 1 {
		t.Fatalf("the server has rejected %v, want one certificate", rejected)
	}
	server.kill() // while it runs, it can miss a file that moves so soon after it was written
	if err := os.Rename(rejected[0], filepath.Join(pki, "server", "trusted", "certs", filepath.Base(rejected[0]))); err != nil {
		t.Fatal(err)
	}
	server = server.restart(pki, args...)
	p := open(t, d)
	p.await(8.0)
	p.Close()

	user := serverKeys()[0]
	userCertificate, userKey := writeFile(t, "user.der", user.Certificate), writeFile(t, "user.key", x509.MarshalPKCS1PrivateKey(user.Key))
	for _, policy := range []string{"Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss", "Basic256"} {
		for _, mode := range []string{"Sign", "SignAndEncrypt"} {
			t.Run(policy+"/"+mode, func(t *testing.T) {
				d := d
				d.SecurityMode, d.SecurityPolicy = mode, policy
				if policy == "Basic256" {
					open(t, d).refused("key size") // it allows 2048 bits at most
					return
				}
				open(t, d).expect(8.0)
				d.Username, d.Literal, d.UserCertificate, d.UserKey = "", "", userCertificate, userKey
				open(t, d).expect(8.0)
			})
		}
	}

	t.Run("tokens are renewed", func(t *testing.T) {
		pool := NewPool()
		polled := openIn(t, pool, d)
		d.Subscribe = true
		subscribed := openIn(t, pool, d)
		polled.expect(8.0)
		first := polled.session
		for i, end := 0.0, time.Now().Add(10*time.Second); time.Now().Before(end); i++ {
			server.do(fmt.Sprint("set wind ", i))
			polled.expect(i)
			subscribed.await(i)
		}
		if polled.session != first || subscribed.session != first {
			t.Errorf("the session was lost: %v", first.channel.Err())
		}
	})
}

func TestPeerBrowse(t *testing.T) {
	server := startPeer(t, t.TempDir(), "--many=1200", "--read-limit=100", "--login=scada:s3cret",
		"Farm.T01.WTUR.W=900000:Float:W", "Farm.T01.WROT.BlPthAngVal=[1,2,3]:Float:deg", "Farm.T02.WMET.HorWdSpd.mag.f=7.5")
	d := device(server.url)
	endpoints, err := Endpoints(t.Context(), d)
	if err != nil {
		t.Fatal(err)
	}
	wantLines(t, endpoints, func(e Endpoint) string { return fmt.Sprint(e) }, "{None None [certificate username] "+server.fingerprint+"}")

	// The endpoint has no security, but the password is encrypted.
	d.Username, d.Literal, d.SecurityMode, d.ServerFingerprint = "scada", "s3cret", "None", []string{server.fingerprint}
	listing := browse(t, d, Scope{Depth: 10, Variables: 2000})
	if len(listing.Variables) != 1207 || listing.TooDeep || listing.TooMany || listing.Closed > 0 {
		t.Fatalf("got %d variables, want all 1207", len(listing.Variables))
	}
	wantLines(t, slices.Concat(listing.Variables[:3], listing.Variables[1202:]), variableLine,
		"Farm/T01/WTUR/W|nsu=urn:wtg;s=Farm.T01.WTUR.W|Float|900000|W",
		"Farm/T01/WROT/BlPthAngVal|nsu=urn:wtg;s=Farm.T01.WROT.BlPthAngVal|Float[3]|[1 2 3]|deg",
		"Farm/T02/WMET/HorWdSpd/mag/f|nsu=urn:wtg;s=Farm.T02.WMET.HorWdSpd.mag.f|Double|7.5|",
		"Many/1199|nsu=urn:wtg;s=Many.1199|Double|1199|",
		"Ids/Id1|nsu=urn:wtg;i=1001|Double|1|",
		"Ids/Id2|nsu=urn:wtg;g=09087E75-8E5E-499B-954F-F2A9603DB28A|Double|2|",
		"Ids/Id3|nsu=urn:wtg;b=AQID/w==|Double|3|",
		"Ids/Id4|nsu=urn:wtg;s=V40;0;3|Double|4|")
	wantLines(t, Propose(listing.Variables), proposalLine,
		"Farm.T01: power=Farm.T01.WTUR.W(W) pitch=Farm.T01.WROT.BlPthAngVal[0](deg)",
		"Farm.T02: wind_speed=Farm.T02.WMET.HorWdSpd.mag.f")

	if l := browse(t, d, Scope{Root: "nsu=urn:wtg;s=Farm", Depth: 3, Variables: 10}); len(l.Variables) != 2 || !l.TooDeep || l.Variables[0].Unit != "W" {
		t.Errorf("three levels below Farm: got %+v", l)
	}
	// The server's own nodes have values of many types that are not numbers.
	if l := browse(t, d, Scope{Root: "i=2253", Depth: 10, Variables: 2000}); len(l.Variables) < 50 {
		t.Errorf("below Server: got %+v", l)
	}
}

// BenchmarkPeerRead reads 200 Floats at 10 Hz from a server in another process,
// so that the CPU time and the allocations are the client's alone.
func BenchmarkPeerRead(b *testing.B) {
	var names, variables []string
	for i := range 200 {
		names = append(names, fmt.Sprintf("WTG.Tag%03d", i))
		variables = append(variables, names[i]+"=1.5:Float")
	}
	plain, secure := startPeer(b, b.TempDir(), variables...), startPeer(b, b.TempDir(), append(variables, "--secure")...)
	encrypted := device(secure.url, names...)
	encrypted.StateDir, encrypted.ServerFingerprint = b.TempDir(), []string{secure.fingerprint}
	for name, d := range map[string]Device{"plain": device(plain.url, names...), "encrypted": encrypted} {
		b.Run(name, func(b *testing.B) {
			p := open(b, d)
			p.expect(1.5)
			ticker := time.NewTicker(100 * time.Millisecond)
			defer ticker.Stop()
			b.ReportAllocs()
			before := cpuTime()
			for b.Loop() {
				<-ticker.C
				if err := p.read(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric((cpuTime()-before).Seconds()/b.Elapsed().Minutes(), "CPU-s/min")
		})
	}
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

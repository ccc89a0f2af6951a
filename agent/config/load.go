package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/sheet"
	"windedge/agent/uplink"
	"windedge/agent/web/gate"
	"windedge/collect/replay"
	"windedge/collect/table"
	"windedge/compute"
	"windedge/compute/farm"
	"windedge/compute/power"
	"windedge/store"
)

// A Need is a set of things that a command cannot do without.
type Need uint8

const (
	// NeedSources demands a source, and that the sources' passwords and
	// certificates can be read.
	NeedSources Need = 1 << iota
	// NeedBroker demands the same of a broker.
	NeedBroker
	// NeedAccess demands only that the passwords and certificates of whatever is
	// configured can be read.
	NeedAccess
	// NeedBaseline reads site.baseline, which other commands leave alone.
	NeedBaseline
	// NeedWork is NeedSources, but other agents' summaries will do for a source.
	NeedWork
)

// A configuration beyond these limits is refused.
const (
	maxFileSize   = 16 << 20 // bytes, of each file
	maxAssets     = 5000
	maxSources    = 5000
	maxSourceTags = 10_000
	maxTags       = 500_000
	maxName       = 100 // characters
)

// file is the top level of a configuration. A new section is a field here, with
// its defaults in newFile and its checks in loader.sections. Nodes are decoded
// later, once their problems can be told by an asset's name.
type file struct {
	Site    site             `toml:"site"`
	Compute compute.Settings `toml:"compute"`
	Store   Store            `toml:"store"`
	MQTT    uplink.Options   `toml:"mqtt"`
	HTTP    gate.Options     `toml:"http"`
	Farm    farmKeys         `toml:"farm"`
	Replay  replay.Options   `toml:"replay"`

	Turbines  []*doc.Node       `toml:"turbine"`
	Masts     []*doc.Node       `toml:"mast"`
	Meters    []*doc.Node       `toml:"meter"`
	Obstacles []*doc.Node       `toml:"obstacle"`
	Sources   []*doc.Node       `toml:"source"`
	Signals   map[string]Signal `toml:"signals"`
	Maps      *doc.Node         `toml:"maps"`
	codeTables
}

func newFile() file {
	return file{
		Site:    site{Name: "site", Agent: hostName()},
		Compute: compute.DefaultSettings(),
		Store:   Store{Options: store.DefaultOptions(), Checkpoint: 30 * time.Second, Recorder: true},
		MQTT:    uplink.DefaultOptions(),
		HTTP:    gate.Options{Listen: gate.DefaultListen},
		Farm:    farmKeys{Learn: compute.DefaultLearn, Listen: true, Settings: farm.DefaultSettings()},
	}
}

// A loader turns one file into a Config.
type loader struct {
	file
	needs Need
	root  *doc.Node

	problems, warnings findings
	strayed            map[string]bool // keys that were found in the wrong section
	legacy             map[string]bool // files whose code page had to be guessed

	assets         []*asset
	byName         map[string]*asset // by id or alias, in lower case
	someUnread     bool              // a problem hides the names of some assets
	curves         map[string]*power.Curve
	obstacles      []obstacle
	alarms, states map[float64]compute.Code // of the site
	plan           compute.FarmPlan

	sources  []Source
	modbus   []scope // where each of the Modbus sources is written
	lists    map[listKey]*doc.Node
	tags     map[*doc.Node]*tag
	tagCount int

	nearNames map[string]string // what nearFixedName gave for each name
}

// Load reads and checks a configuration. Whatever is present is checked, whether
// it is needed or not. The error is always Problems.
func Load(path string, needs Need) (*Config, error) {
	text, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, Problems{{File: path, Message: "no such file (name another with --config, or write one with windedge init)"}}
	} else if err != nil {
		return nil, Problems{{File: path, Message: fmt.Sprintf("cannot be read: %v", cause(err))}}
	}
	return load(path, text, needs)
}

// Default returns the configuration of an empty file.
func Default() *Config { return newLoader(0).config() }

func newLoader(needs Need) *loader {
	return &loader{
		file:    newFile(),
		needs:   needs,
		strayed: make(map[string]bool),
		legacy:  make(map[string]bool),
		byName:  make(map[string]*asset),
		curves:  make(map[string]*power.Curve),
		lists:   make(map[listKey]*doc.Node),
		tags:    make(map[*doc.Node]*tag),

		nearNames: make(map[string]string),
	}
}

func load(path string, text []byte, needs Need) (*Config, error) {
	l := newLoader(needs)
	l.legacy[path] = !utf8.Valid(text) && bytes.IndexByte(text, 0) < 0 // UTF-16 has zeros
	source := table.Text(text)
	if !strings.Contains(source, "\n") {
		source = strings.ReplaceAll(source, "\r", "\n") // the line ends of old Macs
	}
	root, whole := doc.Parse(path, []byte(source), l.problems.at)
	if whole {
		l.root = root
		l.scope(root, "", "").decode(&l.file)
		l.sections()
		l.readAssets()
		l.readSources()
		l.readFarm()
		l.advise()
	}
	if problems := l.problems.sorted(path); len(problems) > 0 {
		return nil, Problems(problems)
	}
	c := l.config()
	c.Warnings = l.warnings.sorted(path)
	return c, nil
}

func (l *loader) config() *Config {
	c := &Config{
		Site:    l.Site.Name,
		Agent:   l.Site.Agent,
		Compute: l.Compute,
		Store:   l.Store,
		MQTT:    l.MQTT,
		HTTP:    l.HTTP,
		Farm:    Farm{l.Farm.Learn, l.plan},
		Replay:  l.Replay,
		Signals: l.Signals,
		Sources: l.sources,
		Aliases: make(map[string]string),
	}
	c.Farm.Settings = l.Farm.Settings
	for _, a := range l.assets {
		if a.alias != "" {
			c.Aliases[a.alias], a.Names = a.ID, []string{a.ID, a.alias}
		}
		c.Assets = append(c.Assets, a.Asset)
	}
	return c
}

var errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB (is it the right file?)", maxFileSize>>20)

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(text) > maxFileSize {
		return nil, errTooLarge
	}
	return text, err
}

// cause returns an error without the operation and path that os puts before it.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// openSheet reads the table that a key names. It returns nil after a problem.
func (s scope) openSheet(key, path string) *sheet.Sheet {
	info, err := os.Stat(path)
	var t *table.Table
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		err = errors.New("it is not a file")
	case info.Size() > maxFileSize:
		err = errTooLarge
	default:
		t, err = table.ReadFile(path)
	}
	if e, ok := errors.AsType[*table.Error](err); ok {
		s.l.problems.at(doc.Pos{File: e.File, Line: e.Line}, e.Message)
	} else if errors.Is(err, fs.ErrNotExist) {
		s.reportf(key, "there is no file %s (a path starts from the folder of the file that gives it)", doc.Show(path))
	} else if err != nil {
		s.reportf(key, "cannot read %s: %v", doc.Show(path), cause(err))
	} else {
		s.l.legacy[path] = !strings.HasPrefix(t.Encoding, "UTF")
		return &sheet.Sheet{Table: t, Report: s.l.problems.at, Warn: s.l.warnings.at}
	}
	return nil
}

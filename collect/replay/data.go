// Package replay reads SCADA exports and logger files as samples in time order.
//
// Open surveys each file's form, parses all rows into a sorter that spills to
// disk, and only then, knowing every signal's interval, groups the signals into
// feeds. Each reads the sorter back.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"windedge/collect/replay/internal/header"
	"windedge/collect/replay/internal/spool"
	"windedge/compute/signal"
)

// Input beyond these limits is refused.
const (
	maxAssets   = 5000
	maxSeries   = 200_000 // signals, summed over assets
	maxColumns  = 16384   // or tags, of one asset in one file
	maxWords    = 10_000
	maxName     = 100 // bytes
	maxInterval = 24 * time.Hour
)

// A Site is what the configuration knows that helps to read files.
type Site struct {
	Window  time.Duration
	Assets  []string
	Masts   []string          // those of Assets that are not turbines
	Aliases map[string]string // an asset's id by its other name
	Signals []string          // beyond the standard ones

	// Spec describes a signal of an asset, which is given by its id. If it is
	// nil, every signal has its default.
	Spec func(asset, name string) signal.Spec
}

// A Feed is a group of one asset's signals that arrive together.
type Feed struct {
	Asset       string
	Signals     []string
	Worded      []string // those of Signals that the files give as words
	Interval    time.Duration
	Statistics  bool
	First, Last time.Time

	// Codes is not nil for the feed of a status log, whose one signal is the
	// alarm. Its rows have a Held, and none crosses the end of a window.
	Codes map[float64]Code
}

// A Code is what a status log says about one of its stop codes.
type Code struct {
	Message, Category string
}

// A Row is a feed's values at one time, NaN for none. Std, Min and Max are nil
// unless the files give them.
type Row struct {
	Values, Std, Min, Max []float64
	Held                  time.Duration
}

// A SettingError can be cured by a key of [replay].
type SettingError struct{ error }

func settingError(format string, args ...any) error {
	return &SettingError{fmt.Errorf(format, args...)}
}

// Data is a set of files that have been read.
type Data struct {
	options    Options
	site       Site
	vocabulary *header.Vocabulary
	mapped     map[string]bool // the keys of the options that some file had a column for

	assets assets
	words  words
	series []*series
	groups []*group
	logs   []*statusLog
	feeds  []Feed

	rows      spool.Sorter
	stops     spool.Sorter
	unordered bool // some signal's stamps did not always rise
	report    report
}

// Open reads files, of which "-" is standard input. progress may be nil; its
// total is in bytes.
func Open(ctx context.Context, names []string, o Options, site Site, progress func(done, total int64)) (*Data, error) {
	var wrong []error
	o.Check(func(key, problem string) { wrong = append(wrong, settingError("[replay] %s: %s", key, problem)) })
	if len(names) == 0 {
		wrong = append(wrong, errors.New("no file is named"))
	}
	if len(wrong) > 0 {
		return nil, errors.Join(wrong...)
	}
	if site.Spec == nil {
		site.Spec = func(_, name string) signal.Spec { return signal.Default(name, 0) }
	}
	d := &Data{
		options: o, site: site, vocabulary: header.NewVocabulary(site.Signals), mapped: map[string]bool{},
		assets: newAssets(site), words: newWords(o.Words),
	}
	err := d.read(ctx, names, &meter{report: progress})
	if err == nil {
		err = d.arrange(ctx)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Data) read(ctx context.Context, names []string, progress *meter) error {
	var files []*file
	// Of two rows for one time the first is kept, so the order must be our own.
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		in, err := newInput(ctx, name, progress)
		if err != nil {
			return err
		}
		defer in.copy.Close()
		f := &file{input: in}
		if err := d.survey(ctx, f); err != nil {
			return err
		}
		files = append(files, f)
	}
	if err := cmp.Or(d.checkMapping(files), d.settleDates(files)); err != nil {
		return err
	}
	d.nameByFile(files)
	progress.start(files)
	// A file that names no asset may get it from one that does.
	slices.SortStableFunc(files, func(a, b *file) int { return a.turn() - b.turn() })
	for _, f := range files {
		if err := d.readFile(ctx, f, progress); err != nil {
			return err
		}
	}
	return nil
}

// arrange turns what has been read into feeds.
func (d *Data) arrange(ctx context.Context) error {
	if err := cmp.Or(d.rows.Finish(ctx), d.stops.Finish(ctx)); err != nil {
		return err
	}
	if d.unordered {
		if err := d.audit(ctx); err != nil {
			return err
		}
	}
	if err := d.makeFeeds(); err != nil {
		return err
	}
	d.makeLogFeeds()
	if d.report.rows == 0 {
		return fmt.Errorf("%s: there are no rows under the header", d.report.files[0].names[0])
	} else if len(d.feeds) == 0 {
		return fmt.Errorf("the files hold no values\n%s", strings.TrimSpace(d.Report()))
	}
	return d.restamp(ctx)
}

// Feeds returns what the files hold.
func (d *Data) Feeds() []Feed { return d.feeds }

// Close removes what was spooled.
func (d *Data) Close() error {
	d.rows.Close()
	d.stops.Close()
	return nil
}

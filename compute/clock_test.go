package compute_test

import (
	"slices"
	"testing"
	"time"
)

func liveRig(t *testing.T) *rig {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	r.Start(noon)
	return r
}

func producing(w float64) []float64 { return v(8+w, 800+w) }

func (r *rig) step(to time.Time) {
	r.Step(r.now, to)
	r.now = to
}

func (r *rig) wantStarts(want ...string) {
	r.t.Helper()
	var got []string
	for _, s := range r.summaries() {
		got = append(got, s.Start.Format("06 15:04"))
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("starts\n got %q\nwant %q", got, want)
	}
}

func TestClockStepsForward(t *testing.T) {
	r := liveRig(t)
	r.run(9*time.Minute, producing)
	r.step(r.now.Add(time.Hour))
	r.run(11*time.Minute, producing)
	r.wantStarts("26 12:00", "26 13:00", "26 13:10")
	r.wantFlags("clock_step", "low_coverage clock_step", "")
	r.wantEvents("no_data")
	r.wantEvents("clock_step", "begin 13:09:00")
}

func TestWindowsThatComeTwiceAreFlagged(t *testing.T) {
	r := liveRig(t)
	r.run(29*time.Minute, producing)
	r.step(noon.Add(time.Minute))
	r.run(39*time.Minute, producing)
	r.wantStarts("26 12:00", "26 12:10", "26 12:20", "26 12:00", "26 12:10", "26 12:20", "26 12:30")
	r.wantFlags("", "", "clock_step", "clock_step", "clock_step", "clock_step", "")
}

func TestSmallStepKeepsTheWindow(t *testing.T) {
	r := liveRig(t)
	r.run(window+5*time.Second, producing)
	r.step(r.now.Add(-30 * time.Second))
	r.run(2*window+25*time.Second, producing)
	r.wantStarts("26 12:00", "26 12:10", "26 12:20")
	r.wantFlags("", "clock_step", "")
}

func TestEventLengthIgnoresAStep(t *testing.T) {
	r := liveRig(t)
	stopped := func(w float64) []float64 { return v(8+w, -5+w) }
	r.run(15*time.Minute, stopped)
	r.step(r.now.Add(5 * time.Hour))
	r.run(5*time.Minute, stopped)
	r.run(window, producing)
	r.wantEvents("stopped", "begin 12:00:00", "end 12:00:00 1200")
}

func TestBootIn1970(t *testing.T) {
	r := liveRig(t)
	r.run(19*time.Minute, producing)
	r.restart()
	r.now = time.Unix(0, 0)
	r.Start(r.now)
	r.run(29*time.Minute, producing)
	r.step(noon.Add(3 * time.Hour))
	r.run(2*window, producing)
	r.wantStarts("26 12:00", "26 12:10", "70 00:00", "70 00:10", "70 00:20", "26 15:00", "26 15:10")
	r.wantFlags("", "clock_step", "clock_step clock_unsynced", "clock_unsynced", "clock_step clock_unsynced", "clock_step", "")
	r.wantEvents("clock_unsynced", "begin 00:00:00", "end 00:00:00 1740")
	r.wantEvents("no_data", "begin 12:19:00", "end 12:19:00 7920") // off until 14:31
}

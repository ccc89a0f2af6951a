package store

import (
	"math"
	"time"
)

// Health describes a store at one moment.
type Health struct {
	Stream       string    `json:"stream"`
	LastSeq      uint64    `json:"last_seq"`
	Unsent       int       `json:"unsent"`
	OldestUnsent time.Time `json:"oldest_unsent,omitzero"` // when it was stored, by the system's clock

	Mode    string `json:"mode"`              // "disk" or "memory"
	Reason  string `json:"reason,omitempty"`  // for memory mode
	Warning string `json:"warning,omitempty"` // damage not yet mended, a full disk, or state that does not fit

	FileSize int64 `json:"file_size"`
	MaxSize  int64 `json:"max_size"`
	Records  Usage `json:"records"`
	Raw      Usage `json:"raw"`
	Captures Usage `json:"captures"`
	State    Usage `json:"state"`

	MeanRecordSize int64     `json:"mean_record_size"` // of the quota, in bytes; 0 with no records
	RawFrom        time.Time `json:"raw_from,omitzero"`
	RawTo          time.Time `json:"raw_to,omitzero"`
}

// Usage is how full a ring is, in bytes.
type Usage struct {
	Used  int64 `json:"used"`
	Quota int64 `json:"quota"`
}

// Health returns the store's state. It waits for a commit in progress.
func (s *Store) Health() Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	oldest, _ := s.fetch(func() query {
		return query{kind: records, after: s.cursor, through: math.MaxUint64, count: 1}
	})
	usage := func(k kind) Usage { return Usage{s.used(k), s.quotas.ring[k]} }
	h := Health{
		Stream: streamName(s.stream), LastSeq: s.seq, Mode: "disk", Warning: s.warning(),
		FileSize: fileSize(s.image.file), MaxSize: s.options.MaxSize,
		Records: usage(records), Raw: usage(raw), Captures: usage(captures),
		State: Usage{s.stateSize(), s.quotas.state},
	}
	if len(oldest) > 0 {
		h.OldestUnsent = oldest[0].start
	}
	if s.failure != nil {
		h.Mode, h.Reason = "memory", s.failure.Error()
	}
	var held int64
	for r := range s.runs(records) {
		held += int64(r.count)
		h.Unsent += int(r.after(s.cursor))
	}
	h.MeanRecordSize = h.Records.Used / max(held, 1)
	var all run
	for r := range s.runs(raw) {
		if all.count == 0 {
			all = *r
		}
		all.widen(*r)
	}
	h.RawFrom, h.RawTo = all.start, all.end
	return h
}

func (s *Store) warning() string {
	switch {
	case s.image.damage != "":
		return "the file is damaged: " + s.image.damage
	case s.tooLarge[checkpoint]:
		return "the checkpoint does not fit, so a restart loses the open windows; raise store.max_size"
	case s.tooLarge[memory]:
		return "the learned state does not fit, so a restart loses baselines and accounts; raise store.max_size"
	case s.cramped && s.failure == nil:
		return crampedWarning
	}
	return ""
}

// A condition is the part of Health whose change is news.
type condition struct {
	stream  uint64
	failing bool
	warning string
}

func (s *Store) condition() condition { return condition{s.stream, s.failure != nil, s.warning()} }

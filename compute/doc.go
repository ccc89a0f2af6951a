// Package compute turns samples into records: window statistics, derived
// signals, quality flags, events and performance. It is pure: it has no I/O,
// no clock and no goroutines, so live polling and replay give the same answers.
package compute

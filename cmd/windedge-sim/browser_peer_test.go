//go:build peers

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

// A browser is a tab of headless Chromium. The test fails if its page writes to
// the console, or asks for anything outside the addresses that it was sent to.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu    sync.Mutex
	homes []string
	wrong []string
}

func newBrowser(t *testing.T) *browser {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(deadline),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.Background(), 2*deadline)
	ctx, closeAllocator := chromedp.NewExecAllocator(ctx, options...)
	allocator := ctx
	ctx, closeTab := chromedp.NewContext(allocator)
	// Chromium now and then crashes as it starts. If it always does, resize says so.
	for tries := 1; chromedp.Do(ctx, chromedp.Navigate("about:blank")) != nil && tries < 3; tries++ {
		closeTab()
		ctx, closeTab = chromedp.NewContext(allocator)
	}
	b := &browser{t: t, ctx: ctx, homes: []string{"data:"}}
	t.Cleanup(func() {
		b.expectClean()
		chromedp.Cancel(ctx) // waits, so that nothing asks a server that is about to close
		closeTab()
		closeAllocator()
		cancel()
	})
	b.resize(1360)
	console, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)
	go func() {
		for m, err := range console {
			if err != nil {
				return
			}
			b.note(func() string { return "console: " + m.String() })
		}
	}()
	go func() {
		for r, err := range requests {
			if err != nil {
				return
			}
			b.note(func() string {
				if !slices.ContainsFunc(b.homes, func(home string) bool { return strings.HasPrefix(r.Request.URL, home) }) {
					return "request for " + r.Request.URL
				}
				return ""
			})
		}
	}()
	return b
}

func (b *browser) note(what func() string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if text := what(); text != "" {
		b.wrong = append(b.wrong, text)
	}
}

func (b *browser) expectClean() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, text := range b.wrong {
		b.t.Error(text)
	}
	b.wrong = nil
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func evaluate[T any](b *browser, format string, args ...any) T {
	b.t.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	if err != nil {
		b.t.Fatalf("%s: %v", format, err)
	}
	return v
}

// await waits until an expression holds, and the page has been painted so.
func (b *browser) await(format string, args ...any) {
	b.t.Helper()
	condition := fmt.Sprintf(format, args...)
	if !evaluate[bool](b, `new Promise((done) => {
		const end = Date.now() + %d, paint = requestAnimationFrame;
		const look = () => (%s) ? paint(() => paint(() => done(true))) : Date.now() > end ? done(false) : setTimeout(look, 20);
		look();
	})`, deadline.Milliseconds()/2, condition) {
		b.t.Fatalf("still waiting for %s in:\n%.2000s", condition, evaluate[string](b, "document.body.innerText"))
	}
}

func (b *browser) awaitText(text string) {
	b.t.Helper()
	b.await("document.body.innerText.includes(%q)", text)
}

// resize makes the window tall, so that the mouse reaches everything.
func (b *browser) resize(width int64) { b.do(chromedp.EmulateViewport(width, 1400)) }

func (b *browser) open(url string) {
	b.t.Helper()
	b.note(func() string { b.homes = append(b.homes, url); return "" })
	b.do(chromedp.Navigate(url))
	b.await(`document.querySelector("[data-loaded]")`)
}

// show opens a view, and checks that it has the given words, has drawn on so
// many canvases at least, and fits the window's width.
func (b *browser) show(route string, canvases int, words ...string) {
	b.t.Helper()
	name, _, _ := strings.Cut(route, "/")
	evaluate[bool](b, `(window.left = location.hash === %[1]q ? null : document.querySelector("[data-view]"), location.hash = %[1]q, true)`, "#/"+route)
	b.await(`![null, left].includes(document.querySelector("[data-view=%s][data-loaded]"))`, name)
	for _, text := range words {
		b.awaitText(text)
	}
	drawn := evaluate[int](b, `[...document.querySelectorAll("canvas")].filter((c) => c.toDataURL().length > 3000).length`)
	if drawn < canvases {
		b.t.Errorf("%s has drawn on %d canvases, want %d", route, drawn, canvases)
	}
	if over := evaluate[int](b, "document.documentElement.scrollWidth - innerWidth"); over > 0 {
		b.t.Errorf("%s is %d pixels wider than the window", route, over)
	}
	if slip := evaluate[string](b, `document.body.innerText.match(/.*(NaN|undefined|Infinity|\[object|could not be read).*/)?.[0] ?? ""`); slip != "" {
		b.t.Errorf("%s shows %q", route, slip)
	}
}

// press clicks the first button that begins with the given words.
func (b *browser) press(words string) {
	b.t.Helper()
	at := evaluate[[2]float64](b, `(() => {
		const button = [...document.querySelectorAll("button")].find((b) => b.textContent.startsWith(%q));
		button.scrollIntoView({ block: "center" });
		const r = button.getBoundingClientRect();
		return [r.x + r.width / 2, r.y + r.height / 2];
	})()`, words)
	b.do(chromedp.MouseClickXY(at[0], at[1]))
	b.await(`document.querySelector("[data-loaded]")`)
}

// pixel returns where a point of a state curve is in the window.
func (b *browser) pixel(curve string, x, y float64) (px, py float64) {
	b.t.Helper()
	at := evaluate[[2]float64](b, `(() => {
		const canvas = document.querySelector("canvas[data-curve=%s]"), r = canvas.getBoundingClientRect(), f = JSON.parse(canvas.dataset.frame);
		return [r.x + f.left + f.width * (%g - f.x[0]) / (f.x[1] - f.x[0]), r.y + f.top + f.height * (f.y[1] - %g) / (f.y[1] - f.y[0])];
	})()`, curve, x, y)
	return at[0], at[1]
}

// drag draws a box from one corner to the other, in the axes' units.
func (b *browser) drag(curve string, x0, y0, x1, y1 float64) {
	b.t.Helper()
	px0, py0 := b.pixel(curve, x0, y0)
	px1, py1 := b.pixel(curve, x1, y1)
	b.do(chromedp.MouseEvent(chromedp.MouseMoved, px0, py0),
		chromedp.MouseEvent(chromedp.MousePressed, px0, py0, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(chromedp.MouseMoved, px1, py1, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseReleased, px1, py1, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

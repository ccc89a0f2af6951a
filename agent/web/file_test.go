package web

import (
	"encoding/json"
	"io/fs"
	"regexp"
	"strings"
	"testing"
	"time"

	"windedge/agent/report"
)

func TestFileKeepsNamesOutOfItsMarkup(t *testing.T) {
	const name = `</script><!--<script>alert(1)</script>`
	r := newRig(t, t.TempDir(), 3, time.Minute).run(3 * time.Hour)
	r.cfg.Site = name
	selection := report.Selection{From: began.Add(time.Hour), Turbines: []string{name, "T02"}}
	file, builder := NewFile(r.cfg, selection), report.NewBuilder(r.cfg, selection)
	for _, made := range r.records() {
		if made.Asset == "T01" {
			made.Asset = name
		}
		file.Add(made)
		builder.Add(made)
	}
	var out strings.Builder
	must(0, file.Write(&out, builder.Site()))
	html := out.String()
	if strings.Count(html, "<script") != 2 || strings.Count(html, "</script") != 2 || strings.Contains(html, "<!--") {
		t.Error("the file has markup that is not the page's")
	}
	if outside := regexp.MustCompile(`(src|href)="[^d][^"]*"|(?m)^(import|export) .*`).FindAllString(html, -1); outside != nil {
		t.Errorf("the file needs %q", outside)
	}
	var view struct {
		Site   siteView
		Assets map[string]assetView
	}
	must(0, json.Unmarshal([]byte(regexp.MustCompile(`id="report">(.*)</script>`).FindStringSubmatch(html)[1]), &view))
	if a := view.Assets[name]; view.Site.Site != name || len(a.Recent) != 12 || a.Turbine.Production.Seconds != 7200 || view.Assets["T03"].ID != "" {
		t.Errorf("site %q, %d windows, %d assets", view.Site.Site, len(a.Recent), len(view.Assets))
	}
}

func TestEveryModuleIsServedAndBundled(t *testing.T) {
	r, script := newRig(t, t.TempDir(), 1, time.Minute), bundle("main.js")
	for _, path := range must(fs.Glob(static, "static/*.js")) {
		name := strings.TrimPrefix(path, "static/")
		if w := r.get("/" + name); !strings.HasPrefix(w.Header().Get("Content-Type"), "text/javascript") || w.Body.Len() == 0 {
			t.Errorf("%s: status %d, %v", name, w.Code, w.Header())
		}
		if !strings.Contains(script, `modules["`+name+`"] = `) {
			t.Errorf("nothing imports %s", name)
		}
	}
}

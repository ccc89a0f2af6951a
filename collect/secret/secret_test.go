package secret_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/collect/secret"
)

func TestRead(t *testing.T) {
	file := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(file, []byte("\uFEFFopen sesame \r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TEST_PASSWORD", "open sesame ")
	for _, p := range []secret.Password{{Literal: "open sesame "}, {File: file}, {Env: "TEST_PASSWORD"}} {
		if got, err := p.Read(); got != "open sesame " || err != nil {
			t.Errorf("%+v: %q, %v", p, got, err)
		}
	}
	if _, err := (secret.Password{Env: "TEST_UNSET"}).Read(); err == nil || !strings.Contains(err.Error(), "TEST_UNSET") {
		t.Errorf("an unset variable gives %v", err)
	}
}

func TestNeverPrinted(t *testing.T) {
	p := secret.Password{Literal: "sesame"}
	data, _ := json.Marshal(p)
	if out := fmt.Sprintf("%v %+v %#v %s %q %s", p, p, p, p.Literal, p.Literal, data); strings.Contains(out, "sesame") {
		t.Errorf("it shows in %s", out)
	}
}

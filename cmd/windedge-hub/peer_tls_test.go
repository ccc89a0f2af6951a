//go:build peers

package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os/exec"
	"time"

	"windedge/cmd/windedge-hub/internal/peertest"
)

// selfSigned returns the file of a certificate and its key, which serves as the
// authority and for both ends.
func (c centre) selfSigned() string {
	public, private, err := ed25519.GenerateKey(nil)
	c.must(err)
	template := &x509.Certificate{DNSNames: []string{"broker.test"}, NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true}
	template.Subject.CommonName = "broker.test"
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	c.must(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	c.must(err)
	return c.file("both.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))+
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
}

func testTLS(c centre) {
	both, users := c.selfSigned(), c.file("users", "hub:"+peertest.Password+"\n")
	c.must(exec.Command("mosquitto_passwd", "-U", users).Run())
	secure := peertest.FreePort(c)
	c.broker = peertest.NewMosquitto(c, fmt.Sprintf(
		"password_file %s\nlistener %d 127.0.0.1\nrequire_certificate true\ncafile %[3]s\ncertfile %[3]s\nkeyfile %[3]s", users, secure, both))
	tls := fmt.Sprint("--broker=tls://127.0.0.1:", secure)
	keys := fmt.Sprintf("server_name = 'broker.test'\ncert_file = %q\nkey_file = %[1]q\nusername = 'hub'\n", both)
	trust := fmt.Sprintf("ca_file = %q\n", both)

	c.launch(keys, tls, "--site=a").Await(c, "unknown authority")
	c.launch(keys+trust+"password = 'x"+peertest.Password+"'", tls, "--site=b").Await(c, "not Authorized")
	c.launch(keys+trust+fmt.Sprintf("password_file = %q", c.file("password", peertest.Password)), tls).Await(c, "subscribed")
	c.hub("--site=c", "--broker=mqtt://hub:"+peertest.Password+"@"+c.broker.Addr)
	c.send(c.broker.Client(c), "north", 1, 3)
	c.db.Await(c, "SELECT count(*) FROM records", "3")
}

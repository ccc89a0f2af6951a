package opcua

import (
	"bytes"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
)

// approve refuses a route that would show the password, or that leads to a
// server that we do not know. A password that is encrypted for an unknown
// certificate is as good as clear.
func (o Options) approve(r route) error {
	password := o.login() == ua.UserTokenTypeUserName
	encrypted := r.loginPolicy != ua.SecurityPolicyURINone
	switch {
	case password && !encrypted && r.mode != ua.MessageSecurityModeSignAndEncrypt && !o.AllowClearPassword:
		return errors.New("the password was not sent, because it would cross the network in clear: " +
			"use an endpoint with SignAndEncrypt, or set allow_clear_password = true")
	case o.login() == ua.UserTokenTypeCertificate && !encrypted:
		return errors.New("the server names no policy for signing a certificate login: use an endpoint with security")
	case r.secure(), password && encrypted && (o.pinned() || !o.AllowClearPassword):
		return o.trust(r.certificate)
	}
	return nil
}

// trust refuses a server certificate that is not pinned.
func (o Options) trust(certificate []byte) error {
	long, short := sha256.Sum256(certificate), sha1.Sum(certificate)
	for _, text := range o.ServerFingerprint {
		if pin := parseFingerprint(text); bytes.Equal(pin, long[:]) || bytes.Equal(pin, short[:]) {
			return nil
		}
	}
	if o.ServerCertificate != "" {
		trusted, err := readCertificates(o.ServerCertificate)
		if err != nil {
			return fmt.Errorf("server_certificate: %w", err)
		}
		for _, t := range trusted {
			if bytes.Equal(t.Raw, certificate) {
				return nil
			}
		}
	}
	switch {
	case len(certificate) == 0:
		return errors.New("the server's endpoint needs a certificate and has none")
	case o.pinned():
		return fmt.Errorf("the server's certificate is not the pinned one: if it was replaced on purpose, set server_fingerprint = %q", fingerprint(certificate))
	}
	return fmt.Errorf("the server's certificate is not known: check that this is its SHA-256 fingerprint, and add server_fingerprint = %q", fingerprint(certificate))
}

func (r route) serverKey() (*rsa.PublicKey, error) {
	certificate, err := uapolicy.ParseCertificate(r.certificate)
	if err != nil {
		return nil, fmt.Errorf("read the server's certificate: %w", err)
	}
	key, ok := certificate.PublicKey.(*rsa.PublicKey)
	if !ok {
		return nil, errors.New("the server's certificate has no RSA key")
	}
	return key, nil
}

// leaf returns the first certificate of a chain.
func leaf(chain []byte) []byte {
	var first asn1.RawValue
	if _, err := asn1.Unmarshal(chain, &first); err != nil {
		return chain
	}
	return first.FullBytes
}

func fingerprint(certificate []byte) string { return fmt.Sprintf("%x", sha256.Sum256(certificate)) }

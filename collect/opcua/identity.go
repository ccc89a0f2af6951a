package opcua

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// The client certificate that windedge makes is kept in a folder of StateDir.
const (
	identityFolder  = "opcua"
	certificateFile = "client.der"
	keyFile         = "client.key"
)

// An identity is a certificate and its key.
type identity struct {
	certificate *x509.Certificate
	key         *rsa.PrivateKey
	path        string // of the certificate
}

// clientIdentity returns the certificate that the options name, or else the
// kept one.
func (d Device) clientIdentity() (identity, error) {
	if d.ClientCertificate != "" {
		return readClientIdentity(d.ClientCertificate, d.ClientKey)
	}
	if d.StateDir == "" {
		return identity{}, errors.New("there is nowhere to keep a client certificate: set store.dir, or give client_certificate")
	}
	folder := filepath.Join(d.StateDir, identityFolder)
	if err := ensureIdentity(folder); err != nil {
		return identity{}, fmt.Errorf("make a client certificate: %w", err)
	}
	id, err := readClientIdentity(filepath.Join(folder, certificateFile), filepath.Join(folder, keyFile))
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w (restore %s, or remove it and have the server trust the new certificate)", err, folder)
	}
	return id, err
}

// making keeps a hundred sources from each generating a key.
var making sync.Mutex

// ensureIdentity makes the folder with a new certificate and key, unless it
// exists. The folder appears by one rename, so a power cut leaves both files or
// neither, and of two processes the first wins.
func ensureIdentity(folder string) error {
	making.Lock()
	defer making.Unlock()
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(folder)
	if err := os.MkdirAll(parent, 0o750); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(parent, identityFolder+"-draft-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	certificate, key, err := newCertificate()
	if err != nil {
		return err
	}
	keyPath, certificatePath := filepath.Join(draft, keyFile), filepath.Join(draft, certificateFile)
	err = errors.Join(
		os.WriteFile(keyPath, pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}), 0o600),
		os.WriteFile(certificatePath, certificate, 0o644),
		os.Chmod(draft, 0o755),
		settle(parent, keyPath, certificatePath, draft),
	)
	if err != nil {
		return err
	}
	if err := os.Rename(draft, folder); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return settle(parent, parent)
}

// settle flushes files to the disk. Run by root, as a probe during commissioning
// may be, it also gives them to the owner of dir, who is the service's user.
func settle(dir string, paths ...string) error {
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	for _, path := range paths {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 && owner.Uid != 0 {
			err = f.Chown(int(owner.Uid), int(owner.Gid))
		}
		if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	return nil
}

// newCertificate makes a self-signed application certificate as OPC 10000-6,
// 6.2.2 describes it. Its dates are fixed and wide, because neither this
// machine's clock nor a controller's can be relied on.
func newCertificate() ([]byte, *rsa.PrivateKey, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, nil, err
	}
	host, _ := os.Hostname()
	if host == "" || len(host) > 50 || url.QueryEscape(host) != host {
		host = "localhost"
	}
	keyID := sha1.Sum(x509.MarshalPKCS1PublicKey(&key.PublicKey))
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "windedge@" + host, Organization: []string{"windedge"}},
		URIs:                  []*url.URL{{Scheme: "urn", Opaque: host + ":windedge"}},
		DNSNames:              []string{host},
		NotBefore:             time.Date(1970, 1, 1, 0, 0, 1, 0, time.UTC),
		NotAfter:              time.Date(2049, 12, 31, 0, 0, 0, 0, time.UTC),
		SubjectKeyId:          keyID[:],
		AuthorityKeyId:        keyID[:],
		BasicConstraintsValid: true,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageContentCommitment |
			x509.KeyUsageKeyEncipherment | x509.KeyUsageDataEncipherment | x509.KeyUsageCertSign,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	return certificate, key, err
}

// readClientIdentity is readIdentity for an application's certificate, which
// must carry the URI that the application goes by.
func readClientIdentity(certificatePath, keyPath string) (identity, error) {
	id, err := readIdentity(certificatePath, keyPath)
	if err == nil && len(id.certificate.URIs) == 0 {
		err = fmt.Errorf("%s has no URI among its subject alternative names, which OPC UA requires", certificatePath)
	}
	return id, err
}

// readIdentity reads a certificate and its key. With no keyPath, the key is in
// the certificate's file.
func readIdentity(certificatePath, keyPath string) (identity, error) {
	certificates, err := readCertificates(certificatePath)
	if err != nil {
		return identity{}, err
	}
	if keyPath == "" {
		keyPath = certificatePath
	}
	key, err := readKey(keyPath)
	if err != nil {
		return identity{}, err
	}
	if !key.PublicKey.Equal(certificates[0].PublicKey) {
		return identity{}, fmt.Errorf("%s is not the key of %s", keyPath, certificatePath)
	}
	return identity{certificates[0], key, certificatePath}, nil
}

// readCertificates returns the one or more certificates in a PEM or DER file.
func readCertificates(path string) ([]*x509.Certificate, error) {
	blocks, err := readBlocks(path, "CERTIFICATE")
	if err != nil {
		return nil, err
	}
	certificates, err := x509.ParseCertificates(slices.Concat(blocks...))
	if err != nil || len(certificates) == 0 {
		return nil, fmt.Errorf("%s holds no certificate in PEM or DER form", path)
	}
	return certificates, nil
}

// readKey reads an RSA key in PKCS #1 or PKCS #8 form.
func readKey(path string) (*rsa.PrivateKey, error) {
	blocks, err := readBlocks(path, "PRIVATE KEY")
	if err != nil {
		return nil, err
	}
	if key, err := x509.ParsePKCS1PrivateKey(blocks[0]); err == nil {
		return key, nil
	}
	parsed, _ := x509.ParsePKCS8PrivateKey(blocks[0])
	if key, ok := parsed.(*rsa.PrivateKey); ok {
		return key, nil
	}
	return nil, fmt.Errorf("%s holds no RSA key without a passphrase, in PEM or DER form", path)
}

// readBlocks returns a file's PEM blocks of one kind or, if it has none, all of it.
func readBlocks(path, kind string) ([][]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var blocks [][]byte
	text := []byte(strings.TrimPrefix(string(data), "\uFEFF"))
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, kind) {
			blocks = append(blocks, block.Bytes)
		}
	}
	if blocks == nil {
		blocks = append(blocks, data)
	}
	return blocks, nil
}

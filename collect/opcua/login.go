package opcua

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"

	"windedge/collect/opcua/internal/channel"
)

// sessionTimeout is how long a server should keep a session that we could not
// close, as after a power cut.
const sessionTimeout = 30 * time.Second

// A ticket is what it takes to activate a session, on any channel.
type ticket struct {
	token    []byte // encoded
	nonce    []byte // the server's latest
	lifetime time.Duration
}

// A login makes and activates sessions on one channel.
type login struct {
	Device
	route
	channel *channel.Channel
	client  identity // only with security
}

// dial opens a channel by the best route that the device's options allow.
func dial(ctx context.Context, d Device) (*login, error) {
	ch, endpoints, err := discover(ctx, d)
	if err != nil {
		return nil, err
	}
	l := &login{Device: d, channel: ch}
	if l.route, err = d.choose(endpoints); err == nil && !l.secure() {
		return l, nil
	}
	ch.Close()
	if err != nil {
		return nil, err
	}
	if l.client, err = d.clientIdentity(); err != nil {
		return nil, err
	}
	config, err := d.channelConfig()
	if err != nil {
		return nil, err
	}
	config.Mode, config.Policy = l.route.mode, l.route.policy
	config.Certificate, config.Key, config.ServerCertificate = l.client.certificate.Raw, l.client.key, l.certificate
	if config.ServerKey, err = l.serverKey(); err != nil {
		return nil, err
	}
	if l.channel, err = channel.Dial(ctx, config); err != nil {
		// It has just answered without security, and many servers give no reason.
		return nil, l.withTrustHint(fmt.Errorf("open a secure channel: %w", inWords(err)))
	}
	return l, nil
}

func (l *login) withTrustHint(err error) error {
	return fmt.Errorf("%w; if the server does not trust windedge yet, add %s (SHA-1 thumbprint %x) to its trusted certificates, or accept it in its list of rejected ones",
		err, l.client.path, sha1.Sum(l.client.certificate.Raw))
}

func (l *login) caller(t ticket) caller { return caller{l.channel, t.token, l.patience()} }

// start makes a session and activates it. It leaves none behind when it fails.
func (l *login) start(ctx context.Context) (ticket, error) {
	t, err := l.create(ctx)
	if err == nil {
		err = l.activate(ctx, &t)
	}
	if err != nil && t.token != nil {
		l.caller(t).closeSession()
	}
	if l.secure() && distrusted(err) {
		err = l.withTrustHint(err)
	}
	return t, err
}

// create makes a session. Its ticket has a token if the server now holds one,
// even beside an error.
func (l *login) create(ctx context.Context) (ticket, error) {
	req := &ua.CreateSessionRequest{
		ClientDescription: &ua.ApplicationDescription{
			ApplicationURI:  "urn:windedge",
			ProductURI:      "urn:windedge",
			ApplicationName: ua.NewLocalizedText("windedge"),
			ApplicationType: ua.ApplicationTypeClient,
		},
		EndpointURL:             l.URL,
		SessionName:             "windedge-" + rand.Text()[:8], // some servers refuse a name that is in use
		ClientNonce:             make([]byte, 32),
		RequestedSessionTimeout: float64(sessionTimeout.Milliseconds()),
	}
	rand.Read(req.ClientNonce)
	if l.secure() {
		req.ClientCertificate = l.client.certificate.Raw
		req.ClientDescription.ApplicationURI = l.client.certificate.URIs[0].String()
	}
	resp, err := ask[ua.CreateSessionResponse](ctx, l.caller(ticket{}), req)
	if err != nil {
		return ticket{}, fmt.Errorf("create a session: %w", err)
	}
	t := ticket{nonce: resp.ServerNonce, lifetime: milliseconds(resp.RevisedSessionTimeout, sessionTimeout)}
	if t.token, err = resp.AuthenticationToken.Encode(); err != nil || !l.secure() {
		return t, err
	}
	algorithm, err := l.algorithm(l.route.policy, l.client.key)
	if err != nil {
		return t, err
	}
	if !bytes.Equal(leaf(resp.ServerCertificate), l.certificate) ||
		algorithm.VerifySignature(slices.Concat(req.ClientCertificate, req.ClientNonce), resp.ServerSignature.Signature) != nil {
		return t, errors.New("the server did not sign the session with its pinned certificate")
	}
	return t, nil
}

// activate logs in to a session, and moves it to this channel. The standard has
// us sign the server's own certificate; older servers want their whole chain.
func (l *login) activate(ctx context.Context, t *ticket) error {
	err := l.activateSigning(ctx, t, l.certificate)
	if len(l.chain) > len(l.certificate) && hasStatus(err, ua.StatusBadApplicationSignatureInvalid, ua.StatusBadSecurityChecksFailed) {
		return l.activateSigning(ctx, t, l.chain)
	}
	return err
}

func (l *login) activateSigning(ctx context.Context, t *ticket, certificate []byte) (err error) {
	challenge := slices.Concat(certificate, t.nonce)
	req := &ua.ActivateSessionRequest{ClientSignature: new(ua.SignatureData), UserTokenSignature: new(ua.SignatureData)}
	if l.secure() {
		if req.ClientSignature, err = l.sign(l.route.policy, l.client.key, challenge); err != nil {
			return err
		}
	}
	switch l.login() {
	case ua.UserTokenTypeUserName:
		token, err := l.passwordToken(t.nonce)
		if err != nil {
			return err
		}
		req.UserIdentityToken = ua.NewExtensionObject(token)
	case ua.UserTokenTypeCertificate:
		user, err := readIdentity(l.UserCertificate, l.UserKey)
		if err != nil {
			return err
		}
		if req.UserTokenSignature, err = l.sign(l.loginPolicy, user.key, challenge); err != nil {
			return err
		}
		req.UserIdentityToken = ua.NewExtensionObject(&ua.X509IdentityToken{PolicyID: l.loginID, CertificateData: user.certificate.Raw})
	default:
		req.UserIdentityToken = ua.NewExtensionObject(&ua.AnonymousIdentityToken{PolicyID: l.loginID})
	}
	resp, err := ask[ua.ActivateSessionResponse](ctx, l.caller(*t), req)
	if err != nil {
		return fmt.Errorf("log in: %w", err)
	}
	t.nonce = resp.ServerNonce
	return nil
}

// passwordToken reads the password afresh, so that a corrected file takes
// effect without a restart.
func (l *login) passwordToken(nonce []byte) (*ua.UserNameIdentityToken, error) {
	password, err := l.Password.Read()
	if err != nil {
		return nil, err
	}
	token := &ua.UserNameIdentityToken{PolicyID: l.loginID, UserName: l.Username, Password: []byte(password)}
	if l.loginPolicy == ua.SecurityPolicyURINone {
		return token, nil
	}
	algorithm, err := l.algorithm(l.loginPolicy, nil)
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(password)+len(nonce)))
	token.EncryptionAlgorithm = algorithm.EncryptionURI()
	token.Password, err = algorithm.Encrypt(slices.Concat(length, token.Password, nonce))
	return token, err
}

// sign proves to the server that we hold a key.
func (l *login) sign(policy string, key *rsa.PrivateKey, challenge []byte) (*ua.SignatureData, error) {
	algorithm, err := l.algorithm(policy, key)
	if err != nil {
		return nil, err
	}
	signature, err := algorithm.Signature(challenge)
	return &ua.SignatureData{Algorithm: algorithm.SignatureURI(), Signature: signature}, err
}

func (l *login) algorithm(policy string, key *rsa.PrivateKey) (*uapolicy.EncryptionAlgorithm, error) {
	serverKey, err := l.serverKey()
	if err != nil {
		return nil, err
	}
	return uapolicy.Asymmetric(policy, key, serverKey)
}

// milliseconds converts a server's duration, or returns otherwise for one that
// makes no sense.
func milliseconds(ms float64, otherwise time.Duration) time.Duration {
	if ms >= 1 && ms <= float64((24*time.Hour).Milliseconds()) {
		return time.Duration(ms * float64(time.Millisecond))
	}
	return otherwise
}

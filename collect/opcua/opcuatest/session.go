package opcuatest

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
	"github.com/gopcua/opcua/uasc"
)

const sessionTimeout = time.Minute

type session struct {
	id            uint32
	channel       *uasc.SecureChannel
	active        bool
	used          time.Time
	nonce         []byte
	certificate   []byte // the client's
	subscriptions map[uint32]*subscription
	publishes     []call // waiting for something to say, oldest first
}

func (sec Security) policyURI() string {
	return ua.SecurityPolicyURIPrefix + cmp.Or(sec.Policy, "None")
}

func (s *Server) endpoints() []*ua.EndpointDescription {
	login := &ua.UserTokenPolicy{PolicyID: "anyone", TokenType: ua.UserTokenTypeAnonymous}
	if s.security.Username != "" {
		login = &ua.UserTokenPolicy{PolicyID: "user", TokenType: ua.UserTokenTypeUserName}
	}
	if s.security.TokenPolicy != "" {
		login.SecurityPolicyURI = ua.SecurityPolicyURIPrefix + s.security.TokenPolicy
	}
	modes := []ua.MessageSecurityMode{ua.MessageSecurityModeNone}
	if s.security.Policy != "" {
		modes = []ua.MessageSecurityMode{ua.MessageSecurityModeSign, ua.MessageSecurityModeSignAndEncrypt}
	}
	var endpoints []*ua.EndpointDescription
	for _, mode := range modes {
		endpoints = append(endpoints, &ua.EndpointDescription{
			EndpointURL:         s.URL(),
			Server:              &ua.ApplicationDescription{ApplicationURI: applicationURI, ApplicationName: ua.NewLocalizedText("opcuatest")},
			ServerCertificate:   s.security.Certificate,
			SecurityMode:        mode,
			SecurityPolicyURI:   s.security.policyURI(),
			UserIdentityTokens:  []*ua.UserTokenPolicy{login},
			TransportProfileURI: "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary",
		})
	}
	return endpoints
}

func (s *Server) createSession(c call, req *ua.CreateSessionRequest) (ua.Response, ua.StatusCode) {
	s.stats.SessionRequests++
	for _, old := range s.sessions {
		if time.Since(old.used) > sessionTimeout {
			s.endSession(old)
		}
	}
	if s.faults.RefuseSessions || s.closed {
		return nil, ua.StatusBadTooManySessions
	}
	if c.config.SecurityPolicyURI != s.security.policyURI() {
		return nil, ua.StatusBadSecurityPolicyRejected
	}
	signature, algorithm, err := c.channel.NewSessionSignature(slices.Clip(req.ClientCertificate), req.ClientNonce)
	if err != nil {
		return nil, ua.StatusBadCertificateInvalid
	}
	ses := &session{
		id:            s.nextID(),
		channel:       c.channel,
		used:          time.Now(),
		nonce:         newNonce(),
		certificate:   req.ClientCertificate,
		subscriptions: make(map[uint32]*subscription),
	}
	s.sessions[ses.id] = ses
	return &ua.CreateSessionResponse{
		SessionID:             ua.NewNumericNodeID(1, ses.id),
		AuthenticationToken:   ua.NewNumericNodeID(0, ses.id),
		RevisedSessionTimeout: float64(sessionTimeout.Milliseconds()),
		ServerNonce:           ses.nonce,
		ServerCertificate:     s.security.Certificate,
		ServerEndpoints:       s.endpoints(),
		ServerSignature:       &ua.SignatureData{Algorithm: algorithm, Signature: signature},
	}, ua.StatusOK
}

func (s *Server) activateSession(c call, ses *session, req *ua.ActivateSessionRequest) (ua.Response, ua.StatusCode) {
	if c.channel.VerifySessionSignature(ses.certificate, ses.nonce, req.ClientSignature.Signature) != nil {
		return nil, ua.StatusBadApplicationSignatureInvalid
	}
	if s.security.Username != "" && !s.admits(req.UserIdentityToken, ses.nonce) {
		return nil, ua.StatusBadUserAccessDenied
	}
	ses.channel, ses.active, ses.nonce, ses.publishes = c.channel, true, newNonce(), nil
	return &ua.ActivateSessionResponse{ServerNonce: ses.nonce}, ua.StatusOK
}

func (s *Server) admits(token *ua.ExtensionObject, nonce []byte) bool {
	login, ok := token.Value.(*ua.UserNameIdentityToken)
	if !ok {
		return false
	}
	s.stats.Logins++
	sec := s.security
	have, want := login.Password, sec.Password
	if policy := cmp.Or(sec.TokenPolicy, sec.Policy, "None"); policy != "None" {
		cipher, err := uapolicy.Asymmetric(ua.SecurityPolicyURIPrefix+policy, sec.Key, nil)
		if err != nil {
			return false
		}
		plain, err := cipher.Decrypt(have)
		if err != nil {
			return false
		}
		have, want = ua.NewBuffer(plain).ReadBytes(), want+string(nonce)
	}
	return login.UserName == sec.Username && string(have) == want
}

func (s *Server) endSession(ses *session) {
	for _, sub := range ses.subscriptions {
		close(sub.done)
	}
	delete(s.sessions, ses.id)
}

func newNonce() []byte {
	nonce := make([]byte, 32)
	rand.Read(nonce)
	return nonce
}

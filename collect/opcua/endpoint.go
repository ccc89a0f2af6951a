package opcua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

const (
	defaultTimeout = time.Second
	tokenLifetime  = time.Hour

	// A controller can take seconds over the RSA operations of a login, however
	// fast its reads are.
	minPatience = 5 * time.Second
)

func (d Device) timeout() time.Duration  { return cmp.Or(d.Timeout, defaultTimeout) }
func (d Device) patience() time.Duration { return max(d.timeout(), minPatience) }

// channelConfig describes a channel without security. It is always the
// configured URL that is dialled: the one that a server advertises often names
// a host that only the server knows.
func (d Device) channelConfig() (channel.Config, error) {
	address, err := dialAddress(d.URL)
	return channel.Config{
		Address: address, URL: d.URL, Timeout: max(d.timeout(), defaultTimeout), Patience: d.patience(), Lifetime: tokenLifetime,
		Policy: ua.SecurityPolicyURINone, Mode: ua.MessageSecurityModeNone,
	}, err
}

// An unreachable server has not got as far as listing its endpoints.
type unreachable struct{ error }

func (u unreachable) Unwrap() error { return u.error }

// discover opens a channel without security and asks for the server's endpoints.
func discover(ctx context.Context, d Device) (*channel.Channel, []*ua.EndpointDescription, error) {
	config, err := d.channelConfig()
	if err != nil {
		return nil, nil, err
	}
	ch, err := channel.Dial(ctx, config)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		cause := op.Err
		if call, ok := cause.(*os.SyscallError); ok {
			cause = call.Err
		}
		return nil, nil, unreachable{fmt.Errorf("%s: cannot connect: %w (check the address, and that the server has OPC UA turned on)", d.URL, cause)}
	} else if err != nil {
		return nil, nil, unreachable{fmt.Errorf("connect: %w", inWords(err))}
	}
	resp, err := ask[ua.GetEndpointsResponse](ctx, caller{channel: ch, timeout: d.patience()}, &ua.GetEndpointsRequest{EndpointURL: d.URL})
	if err != nil {
		ch.Close()
		return nil, nil, unreachable{fmt.Errorf("list endpoints: %w", err)}
	}
	return ch, slices.DeleteFunc(resp.Endpoints, func(e *ua.EndpointDescription) bool {
		return e.SecurityMode < ua.MessageSecurityModeNone || e.SecurityMode > ua.MessageSecurityModeSignAndEncrypt ||
			e.TransportProfileURI != "" && !strings.Contains(e.TransportProfileURI, "uatcp")
	}), nil
}

// A route is the endpoint and the kind of login that a session will use.
type route struct {
	mode        ua.MessageSecurityMode
	policy      string
	certificate []byte // the server's own, without its issuers
	chain       []byte // with them
	loginID     string
	loginPolicy string // encrypts the password, or signs with the user's key
}

func (r route) secure() bool { return r.mode != ua.MessageSecurityModeNone }

// strength orders routes by mode, then by policy, then by the login's policy.
func (r route) strength() int {
	rank := func(uri string) int {
		if uri == ua.SecurityPolicyURINone {
			return 0
		}
		return len(policies) - slices.Index(policies, policyName(uri))
	}
	return int(r.mode)*100 + rank(r.policy)*10 + rank(r.loginPolicy)
}

func (o Options) login() ua.UserTokenType {
	switch {
	case o.Username != "":
		return ua.UserTokenTypeUserName
	case o.UserCertificate != "":
		return ua.UserTokenTypeCertificate
	}
	return ua.UserTokenTypeAnonymous
}

func loginName(login ua.UserTokenType) string {
	return strings.ToLower(strings.TrimPrefix(login.String(), "UserTokenType"))
}

// allows reports whether the options let a session use an endpoint.
func (o Options) allows(mode ua.MessageSecurityMode, policy string) bool {
	rank, deprecated := slices.Index(policies, policyName(policy)), slices.Index(policies, "None")+1
	switch {
	case o.SecurityMode != "" && mode != o.mode(),
		o.SecurityPolicy != "" && policy != o.policy(),
		o.SecurityPolicy == "" && (rank < 0 || rank >= deprecated),
		(mode == ua.MessageSecurityModeNone) != (policy == ua.SecurityPolicyURINone):
		return false
	case o.SecurityMode != "" || o.SecurityPolicy != "":
		return true
	case o.pinned() || o.ClientCertificate != "":
		// The list of endpoints is not authenticated, so it cannot talk us out of security.
		return mode != ua.MessageSecurityModeNone
	}
	return mode == ua.MessageSecurityModeNone || o.login() != ua.UserTokenTypeAnonymous
}

// choose returns the strongest route that the options allow.
func (o Options) choose(endpoints []*ua.EndpointDescription) (route, error) {
	var routes []route
	for _, e := range endpoints {
		if !o.allows(e.SecurityMode, e.SecurityPolicyURI) {
			continue
		}
		for _, t := range e.UserIdentityTokens {
			policy := cmp.Or(t.SecurityPolicyURI, e.SecurityPolicyURI)
			if t.TokenType == o.login() && (t.TokenType == ua.UserTokenTypeAnonymous || slices.Contains(policies, policyName(policy))) {
				routes = append(routes, route{e.SecurityMode, e.SecurityPolicyURI, leaf(e.ServerCertificate), e.ServerCertificate, t.PolicyID, policy})
			}
		}
	}
	if routes == nil {
		return route{}, o.noRoute(endpoints)
	}
	r := slices.MaxFunc(routes, func(a, b route) int { return a.strength() - b.strength() })
	return r, o.approve(r)
}

// noRoute says what the server offers instead.
func (o Options) noRoute(endpoints []*ua.EndpointDescription) error {
	var offers, logins []string
	hint := "set security_mode and security_policy to one of these"
	for _, e := range endpoints {
		offers = append(offers, fmt.Sprintf("%s/%.40s", modes[e.SecurityMode], printable(policyName(e.SecurityPolicyURI))))
		if o.allows(e.SecurityMode, e.SecurityPolicyURI) {
			for _, t := range e.UserIdentityTokens {
				logins = append(logins, loginName(t.TokenType))
			}
		} else if e.SecurityMode != ua.MessageSecurityModeNone && !o.pinned() {
			hint = fmt.Sprintf("for security, check that this is its certificate and add server_fingerprint = %q", fingerprint(leaf(e.ServerCertificate)))
		}
	}
	list := func(names []string) string {
		slices.Sort(names)
		return cmp.Or(strings.Join(slices.Compact(names), ", "), "none")
	}
	if logins != nil {
		return fmt.Errorf("the server takes no %s login here, only: %s (see the keys username and user_certificate)", loginName(o.login()), list(logins))
	}
	return fmt.Errorf("no endpoint of the server's matches the security settings; it offers %s (%s)", list(offers), hint)
}

// printable keeps a server's text from steering a terminal or forging a log line.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
